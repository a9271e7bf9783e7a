"""A pool grows from one disk to four and shrinks to one again, with its copies at each size."""

#: pool = 1
#: units = false
#: cost = 45

from nas import CHEAP_KDF, MIB
from nas.changes import assert_whole


def run(nas):
    a = nas.disks["a"]
    b, c, d = nas.plug_many("b", "c", "d")
    nas.files.store("film", size=4 * MIB)
    with nas.unchanged(b):
        add = f"echo wrong | braid add {b.spec} --yes --passphrase-stdin {CHEAP_KDF}"
        nas.run(add, code=1).says("wrong passphrase for a", "nothing was changed")
        nas.braid(f"add {a.spec}").says("already")
        nas.braid(f"add other={a} --wipe", code=1).says("a member of the pool already, as a")
        nas.braid("remove a --yes", code=1).says("last disk")

    nas.add(a, b)
    assert_whole(nas, "ab")
    nas.add(c, d)
    assert_whole(nas, "abcd")
    allocated = nas.out(f"btrfs filesystem show --raw {nas.mount} | grep 'devid  *[34] '")
    assert " used 0 " not in allocated, allocated

    for name, left in (("a", "bcd"), ("c", "bd")):
        nas.braid(f"remove {name} --yes").says(nas.disks[name].serial)
        assert_whole(nas, left)
    nas.braid("remove b --yes").says("redundancy ends")
    assert_whole(nas, "d")

    nas.add(a, code=1).says("has left the pool", "--wipe")
    nas.add(a, flags="--wipe")
    nas.lock()
    nas.unlock()
    assert_whole(nas, "ad")

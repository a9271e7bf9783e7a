"""A corrupt, a failing, a pulled and a dead disk are each replaced, and the pool is whole again."""

#: pool = 2
#: units = false
#: quick = true
#: cost = 80

from nas import GIB, MIB
from nas.changes import assert_whole, lose, replacing


def run(nas):
    a, b = nas.disks["a"], nas.disks["b"]
    c, d, e, f = nas.plug_many("c", "d", "e", "f", size=3 * GIB)

    nas.files.corrupt("photo", a)
    nas.braid(replacing("a", c))
    assert_whole(nas, "bc")

    # From here on, `photo` is whole only if c got the good copy.
    b.fail_io()
    nas.braid(replacing("b", d))
    assert assert_whole(nas, "cd")["capacity"] == 3 * GIB - 16 * MIB

    nas.pull(c)
    nas.files.store("written-while-pulled")
    nas.braid(replacing("c", e))
    assert_whole(nas, "de")

    nas.lock()
    lose(nas, "d")
    nas.braid("remove-missing --yes", code=1).says("braid replace --old d", "-dconvert=single")
    nas.braid(replacing("d", f))
    assert_whole(nas, "ef")

    nas.lock()
    nas.pull(e)
    nas.unlock("--allow-degraded")
    nas.files.verify()

    # The way to one disk that the refusal gave.
    nas.run(f"btrfs balance start -f -dconvert=single -mconvert=dup {nas.mount}")
    nas.braid("remove-missing --yes")
    assert_whole(nas, "f")

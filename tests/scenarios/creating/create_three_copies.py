"""A new pool can keep three copies, and a remove-missing lowers that only after saying so."""

#: units = false
#: cost = 40

from nas.changes import assert_whole, lose


def run(nas):
    a, b, c = nas.plug_many("a", "b", "c")
    with nas.unchanged(a, b):
        nas.add(a, b, flags="--data 3", code=1).says("three copies need 3 disks")
    nas.add(a, b, c, flags="--data 3").says("3 disks in RAID1C3", "1.98 GiB usable")
    nas.files.store("photo")
    assert assert_whole(nas, "abc", copies=3)["capacity"] == 2032 << 20
    nas.braid("status").says("every file is on three of its 3 disks")

    nas.lock()
    nas.braid("redundancy").says("three copies")
    lose(nas, "c")
    nas.braid("remove-missing --yes").says("LOWERED to two copies")
    assert_whole(nas, "ab")

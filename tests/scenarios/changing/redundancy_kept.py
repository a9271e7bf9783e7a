"""Copies that a pool is found with are kept, and only a command that says so and asks lowers them."""

#: pool = 3
#: units = false
#: cost = 70

from nas import GIB
from nas.changes import assert_whole, replacing
from nas.records import token


def run(nas):
    a, b, c = nas.disks.values()
    before = nas.status()
    assert before["redundancy"]["can_remirror"]
    nas.run(f"btrfs balance start -mconvert=raid1c3 {nas.mount}")
    nas.braid("redundancy").says("two copies of the data and three of the metadata; 1 disk can")

    # A chunk with one copy makes the replace end with a conversion.
    nas.run(f"btrfs balance start -f -dconvert=single,limit=1 {nas.mount}")
    d = nas.plug("d", 8 * GIB)
    said = nas.braid(replacing("c", d)).says("1016.00 MiB more than now", "4.02 GiB stays unusable")
    assert "- convert to two copies of the data and three of the metadata" in said.err
    after = nas.status()
    assert after["profile"] == {"data": ["RAID1"], "metadata": ["RAID1C3"], "system": ["RAID1C3"]}
    assert token(nas, d)["copies"] == {"data": 2, "metadata": 3} and token(nas, d)["version"] == 1
    assert [disk["unusable_bytes"] // GIB for disk in after["disks"]] == [0, 0, 4]
    assert not after["redundancy"]["can_remirror"]
    nas.braid("status").says("4.02 GiB of d")

    with nas.unchanged(a, b, c, d):
        nas.braid("redundancy --data 4", code=2).says("2 or 3")
        nas.braid("redundancy --data 3 --metadata 2 --yes", code=1).says("of no use")
        nas.braid("redundancy --metadata 2", code=1).says("LOWERS", "not confirmed")
        nas.braid("redundancy --metadata 3").says("already")
        nas.braid("remove d", code=1).says("LOWERED to two copies", "not confirmed")
        nas.add(c, flags="--wipe --data 3", code=1).says("for a new pool", "braid redundancy")
    nas.braid("remove d --yes")
    assert_whole(nas, "ab")
    assert token(nas, a)["copies"] == {"data": 2, "metadata": 2}
    nas.braid("redundancy --data 3 --yes", code=1).says("need 3 disks", "braid add")

"""A returned disk gets only what it has missed, of every kind of write, and alone holds it all."""

#: pool = 2
#: cost = 75

from nas import KIB, MIB, PASS
from nas.advice import verdict
from nas.changes import assert_whole
from nas.lifecycle import ONLINE, add_consumer, runs
from nas.records import read_from_alone, went_on_without
from nas.snapshots import in_pool

REJOIN = f"rejoin b --yes {PASS}"


def assert_quick(nas):
    said = nas.braid(REJOIN).says("nothing is erased", "b is current again")
    assert "given up" not in said.err and "- rebuild" not in said.err, said.err
    assert_whole(nas, "ab")


def run(nas):
    a, b = nas.disks.values()
    nas.files.store("database", "moved", "deleted", nocow=True)
    in_pool(nas, "fallocate -l 1M reserved; btrfs subvolume create inner; sync -f .")
    nas.files.store("inner/database", nocow=True)
    add_consumer(nas, "share", f"BindsTo={ONLINE}\nAfter={ONLINE}")
    before = runs(nas, "share")

    # It drops out of the mounted pool. One overwrite survives only in a snapshot.
    nas.pull(b)
    nas.files.store("database", "reserved", "new", size=64 * KIB)
    nas.files.store("inner/database")
    in_pool(nas, "btrfs subvolume snapshot -r inner kept; rm inner/database")
    nas.files.hashes["kept/database"] = nas.files.hashes.pop("inner/database")
    in_pool(nas, "rm deleted")
    del nas.files.hashes["deleted"]
    nas.replug(b)
    assert nas.disk_states() == {"a": "present", "b": "stale"}
    nas.braid("status", code=None).says("braid rejoin b")
    with nas.unchanged(b):
        plan = nas.braid(f"{REJOIN} --dry-run").says("unmount it", "update on b what has changed")
    assert "in use by" not in plan.err, "the share is stopped first"
    assert_quick(nas)
    assert runs(nas, "share") != before
    assert went_on_without(nas, a) == went_on_without(nas, b) == []
    nas.braid(REJOIN).says("already current")
    nas.braid("ack")
    assert verdict(nas) == "HEALTHY"
    read_from_alone(nas, "b")

    # Too much to copy while the pool is unmounted, so the scrub repairs it. A balance moves a NOCOW
    # file, and changes nothing in its inode. The pool is locked when the disk is back.
    nas.unlock()
    nas.pull(b)
    nas.files.store("film", size=70 * MIB)
    address = nas.files.address("moved")
    nas.run(f"btrfs balance start -dvrange={address}..{address + 1} {nas.mount}")
    assert nas.files.address("moved") != address
    nas.lock()
    nas.replug(b)
    assert_quick(nas)
    read_from_alone(nas, "b")

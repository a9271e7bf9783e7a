"""One of three disks misses writes, so btrfs cannot mount without another. That one stays current."""

#: pool = 3
#: units = false
#: cost = 40

from nas.advice import follow_advice, verdict
from nas.changes import assert_whole
from nas.records import went_on_without


def run(nas):
    # A small pool has one metadata chunk, on two of the disks.
    chunks = nas.out(f"btrfs inspect-internal dump-tree -t chunk {nas.disks['a'].mapper}")
    stripes = chunks.partition("type METADATA")[2].split("stripe ")
    devids = [int(stripe.split()[2]) for stripe in stripes if " devid " in stripe[:9]][:2]
    lagging, absent = (nas.disks["abc"[devid - 1]] for devid in devids)

    lagging.fail_io(reads=False, writes=True)
    nas.files.store("missed")
    lagging.heal()
    # Its superblock catches up, and the trees that it missed do not.
    nas.run(f"touch {nas.mount}/later; sync -f {nas.mount}")
    nas.lock()

    nas.pull(absent)
    nas.unlock("--allow-degraded", code=1).says(f"goes on without {absent.name}", "cannot mount")
    nas.replug(absent)
    assert [went_on_without(nas, disk) for disk in nas.disks.values()] == [[], [], []]
    nas.unlock()
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_whole(nas, "abc")

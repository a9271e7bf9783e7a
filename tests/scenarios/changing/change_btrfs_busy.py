"""No change of disks starts beside a balance of someone else's, running or paused."""

#: pool = 2
#: units = false
#: waits = true
#: cost = 40

from nas import adding
from nas.changes import assert_whole, hurry, replacing, slow_down

OPERATION = "/sys/fs/btrfs/*-*/exclusive_operation"


def run(nas):
    new = nas.plug("c")

    def all_refused(*phrases):
        # Flushing the pool would wait for minutes, until the slowed balance has written its data.
        with nas.unchanged(new, members=False):
            for change in (adding(new), replacing("a", new), "remove a --yes"):
                nas.braid(change, code=1).says("nothing was changed", *phrases)

    slow_down(nas)
    nas.spawn(f"btrfs balance start --full-balance {nas.mount}")
    nas.wait_until(f"grep -x balance {OPERATION}")
    all_refused("btrfs is busy with a balance")

    pause = nas.spawn(f"btrfs balance pause {nas.mount}")
    status = f"btrfs balance status {nas.mount}"
    nas.wait_for(lambda: "pause" in nas.run(status, code=None).out, "the pause to be asked for")
    hurry(nas)
    pause.wait()
    all_refused("a balance is paused", "btrfs balance cancel")

    nas.run(f"btrfs balance cancel {nas.mount}")
    nas.add(new)
    assert_whole(nas, "abc")

"""A disk rejoins each time that it drops out, with no lock in between."""

#: pool = 2
#: units = false
#: cost = 25

from nas import FULL, PASS
from nas.changes import assert_whole


def run(nas):
    # The first disk, because the mount goes on naming it as its source.
    a = nas.disks["a"]
    for number in range(3 if FULL else 2):
        nas.pull(a)
        nas.files.store(f"news{number}")
        nas.replug(a)
        nas.braid(f"rejoin a --full --yes {PASS}").says("a is current again")
        assert_whole(nas, "ab")
    nas.lock()
    assert nas.mappers() == []

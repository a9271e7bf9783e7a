"""Recover finishes a rejoin or an add that was killed with its disk's mapper half made."""

#: pool = 2
#: units = false
#: cost = 25

from nas import FULL, PASS, adding
from nas.changes import RECOVER, assert_whole
from nas.lifecycle import OPENING_CALLS, open_half_way, path_with


def run(nas):
    path = path_with(nas, "cryptsetup", "'open --type'*", "kill -KILL $PPID; exit")

    def kill_and_recover(command, disk, mapper, call):
        nas.run(f"{path} braid {command}; exit", code=137)
        open_half_way(nas, disk, mapper, call)
        nas.braid(RECOVER)

    # btrfs holds the dead mapper of a pulled disk, so the half-made one is the disk's second.
    rejoins = list(zip("ab", OPENING_CALLS, strict=True))
    # The add below is killed at the last call.
    for name, call in rejoins if FULL else rejoins[:1]:
        disk = nas.disks[name]
        nas.pull(disk)
        nas.files.store(f"without-{name}")
        nas.replug(disk)
        kill_and_recover(f"rejoin {name} --full --yes {PASS}", disk, f"braid-{name}.new", call)
        assert_whole(nas, "ab")

    new = nas.plug("c")
    kill_and_recover(adding(new), new, "braid-c", OPENING_CALLS[-1])
    assert_whole(nas, "abc")

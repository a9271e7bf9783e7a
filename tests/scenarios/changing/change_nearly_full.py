"""Survivors with some, but too little, unallocated space are refused before btrfs goes read-only."""

#: units = false
#: cost = 50

from nas import GIB, MIB
from nas.changes import assert_whole


def run(nas):
    nas.add(*nas.plug_many("a", "b", "c", size=4 * GIB))
    nas.files.store("photo")
    nas.run(f"cd {nas.mount}; for n in $(seq 6); do fallocate -l 500M ballast$n; done; sync -f .")
    nas.braid("remove a --yes", code=1).says("too little unallocated space", "free at least")
    nas.lock()
    nas.pull(nas.disks["a"])
    nas.unlock("--allow-degraded")

    show = nas.out(f"btrfs filesystem show --raw {nas.mount} | grep 'devid  *[23] '").splitlines()
    unallocated = [int(line.split()[3]) - int(line.split()[5]) for line in show]
    assert all(room > 100 * MIB for room in unallocated), unallocated
    refusal = nas.braid("remove-missing --yes", code=1)
    refusal.says("too little unallocated space", "on b", "on c", "add a disk of at least")
    nas.files.store("still-writable")

    nas.run(f"cd {nas.mount}; rm ballast*; sync -f .; btrfs balance start -dusage=0 .")
    nas.braid("remove-missing --yes")
    assert_whole(nas, "bc")

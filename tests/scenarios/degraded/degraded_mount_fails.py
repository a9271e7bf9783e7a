"""A degraded mount that btrfs refuses leaves the absent disk current."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 12

from nas import PASS
from nas.changes import assert_whole
from nas.records import went_on_without

REFUSE_MOUNT = "strace -o /dev/null -e trace=mount -e inject=mount:error=EIO"


def run(nas):
    a, b = nas.disks.values()
    nas.pull(b)
    failure = nas.run(f"{REFUSE_MOUNT} braid unlock --allow-degraded {PASS}", code=1)
    failure.says("goes on without b", "cannot mount")
    assert went_on_without(nas, a) == []
    nas.replug(b)
    nas.unlock()
    assert_whole(nas, "ab")

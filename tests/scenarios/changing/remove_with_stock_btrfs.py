"""After a member is removed behind braid's back, its advice leads to a healthy pool."""

#: pool = 3
#: units = false
#: cost = 12

from nas.advice import follow_advice, verdict
from nas.changes import assert_whole


def run(nas):
    nas.run(f"btrfs device remove {nas.disks['c'].mapper} {nas.mount}")
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_whole(nas, "ab")

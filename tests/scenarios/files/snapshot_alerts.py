"""Snapshots that fail or stop are loud, and the alert about space says how to free theirs."""

#: pool = 2
#: config.snapshots.enable = true
#: config.auto_scrub.enable = false
#: cost = 25

import re

from nas import MIB
from nas.advice import follow_advice
from nas.alerts import Alerts
from nas.snapshots import SERVICE, TIMER, in_pool, take


def run(nas):
    nas.run(f"systemctl stop braid-monitor.timer {TIMER}; systemctl start {SERVICE}")
    alerts = Alerts(nas)
    alerts.expect()
    in_pool(nas, f"chattr +i .snapshots/top; touch new; systemctl start {SERVICE}")
    nas.settle()
    assert "not permitted" in alerts.expect("snapshot_failed")["snapshot_failed"]["detail"]
    assert "braid_snapshots_failing 1" in nas.braid("metrics").out
    in_pool(nas, "chattr -i .snapshots/top")
    assert "braid snapshot create" in follow_advice(nas)
    nas.braid("ack")
    alerts.expect()

    nas.run("date -s '+3 hours'")
    for _ in range(2):
        alerts.expect()
        nas.run("date -s '+61 minutes'")
    alerts.expect("snapshots_overdue")
    alerts.ack()

    def free():
        return nas.status()["capacity"]["free_bytes"]

    in_pool(nas, "fallocate -l 500M film")
    take(nas)
    in_pool(nas, f"rm film; sync -f .; fallocate -l {free() - 70 * MIB} rest; sync -f .")
    held = alerts.expect("low_space")["low_space"]["snapshots_hold_bytes"]
    assert 500 * MIB <= held < 501 * MIB, held
    advice = nas.braid("status").says("snapshots alone hold 500").out
    (command,) = set(re.findall("`(braid snapshot delete --all)`", advice))
    nas.run(f"{command} --yes")
    # The first sync wakes btrfs' cleaner, which otherwise sleeps for up to 30 seconds.
    in_pool(nas, "btrfs filesystem sync .; btrfs subvolume sync .; btrfs filesystem sync .")
    nas.wait_for(lambda: free() > 500 * MIB, "the space to come back")
    nas.files.verify()

"""A scrub that fails, or that stays away for too long, alerts until an ack."""

#: pool = 2
#: cost = 10

from nas.alerts import Alerts
from nas.scrubs import TIMER, UNIT, Scrubs


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts = Alerts(nas)
    nas.write("/root/btrfs", "#!/bin/sh\necho 'ERROR: out of order' >&2; exit 1\n", "755")
    btrfs = nas.out("realpath $(type -P btrfs)")
    nas.run(f"mount --bind /root/btrfs {btrfs}")
    nas.run(f"systemctl start {UNIT}")
    Scrubs(nas).wait("failed")
    nas.run(f"umount {btrfs}")
    assert "out of order" in alerts.expect("scrub_failed")["scrub_failed"]["detail"]
    alerts.ack()

    nas.run(f"systemctl stop {TIMER}; date -s '+100 days'")
    for _ in range(3):
        alerts.expect()
        nas.run("date -s '+25 hours'")
    alerts.expect("scrub_overdue")
    alerts.ack()
    nas.files.verify()

"""A disk that does not come back after a power cut alerts, with nobody there to unlock the pool."""

#: pool = 2
#: waits = true
#: cost = 140

from nas.alerts import UNIT, Alerts
from nas.boots import boot_unhindered


def run(nas):
    alerts, b = Alerts(nas), nas.disks["b"]
    nas.run("sync")
    nas.cut_power()
    nas.pull(b)
    boot_unhindered(nas)
    # Only the look at the end of the disks' time is left.
    nas.run("systemctl stop braid-monitor.timer")
    nas.wait_for_unit(UNIT)
    assert int(nas.unit_state(UNIT, "ExecMainStartTimestampMonotonic")) >= 90_000_000
    assert alerts.expect("missing_device")["missing_device"]["disk"]["serial"] == b.serial
    nas.braid("status").says("ALERT", "braid unlock --allow-degraded")
    alerts.ack()
    nas.unlock("--allow-degraded")
    alerts.expect()
    nas.files.verify()

"""A stalled fan, an overheated disk and broken fan control are alerts, with the pool locked."""

#: pool = 2
#: locked = true
#: sata = true
#: waits = true
#: cost = 55
#: config.fan_control.enable = true
#: config.fan_control.interval = "3s"
#: config.fan_control.alert_temp = 38
#: config.fan_control.pwm.path = "/sys/bus/i2c/devices/*-004c/hwmon/hwmon*/pwm1"
#: config.fan_control.pwm.min_start = 65
#: config.fan_control.pwm.max_stop = 55

from nas.alerts import Alerts
from nas.doctor import Findings
from nas.fans import UNIT, Fan

AT_31, FULL = 95, 255


def wait_for_alerts(nas, *types):
    alerts = Alerts(nas)
    nas.wait_for(lambda: set(types) <= set(alerts.shown()), f"the alerts {types}")
    return alerts.expect(*types)


def run(nas):
    fan, alerts = Fan(nas), Alerts(nas)
    # The service may have waited for its chip for long enough to be an alert.
    nas.run(f"systemctl stop {UNIT}")
    fan.insert_chip()
    nas.braid("status").says("its service is not running")
    nas.braid("ack", code=None)
    nas.run(f"systemctl start {UNIT}")
    fan.wait_at(AT_31)
    nas.wait_for(lambda: fan.status()["error"] is None, "fan control to work")
    alerts.expect()

    fan.stall()
    fan.plug_warm_disk()
    shown = wait_for_alerts(nas, "fan_stalled", "disk_overheated")
    assert shown["disk_overheated"]["celsius"] == 38, shown
    nas.braid("metrics").says("braid_fan_speed_rpm 0", "braid_fan_control_working 1", '"} 38')
    trace = "strace -qf --seccomp-bpf -e trace=execve -e signal=none -o /run/trace"
    nas.run(f"{trace} braid monitor", code=1).says("stands still", "too hot, at 38°C")
    assert nas.out("cat /run/trace").count("execve(") == 1
    alerts.ack()
    findings = Findings(nas, code=1)
    assert "fan" in findings.names("fail"), findings.checks
    # QEMU's SCSI disks have no sensor.
    assert "does not follow a and b" in findings["fan_sensors"]["message"]

    # An ack covers one stall, and not the next.
    fan.turn()
    fan.pull_warm_disk()
    fan.wait_at(AT_31)
    fan.stall()
    nas.write("/var/tmp/broken", "#!/bin/sh\necho 'Error: no luck' >&2; exit 1\n", "755")
    daemon = fan.daemon()
    nas.run(f"mount --bind /var/tmp/broken $(readlink /proc/{daemon}/exe); kill -KILL {daemon}")
    shown = wait_for_alerts(nas, "fan_stalled", "fan_control_failed")
    assert "no luck" in shown["fan_control_failed"]["detail"], shown
    assert fan.is_at(FULL)
    nas.unlock()
    nas.files.verify()

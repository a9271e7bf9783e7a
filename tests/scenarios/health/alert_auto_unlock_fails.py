"""Each auto-unlock that fails is an alert that says why, and a problem until the pool is unlocked."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 1
#: cost = 30

from nas.advice import follow_advice, verdict
from nas.alerts import Alerts
from nas.sticks import KEY, UNIT, on_stick


def run(nas):
    alerts = Alerts(nas)
    alerts.set_command()
    nas.run(f"systemctl stop braid-monitor.timer; systemctl start {UNIT}")
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert cause["type"] == "auto_unlock_failed" and "is absent" in cause["detail"], cause
    alerts.ack()
    nas.braid("status").says("did not unlock by itself", "is absent")
    nas.braid("doctor", code=1).says("did not unlock by itself")

    stick = nas.plug_usb_key()
    nas.run(f"mkfs.ext4 -q {stick}")
    on_stick(nas, stick, f"head -c 4096 /dev/urandom >{KEY}")
    nas.run(f"systemctl start {UNIT}")
    assert "wrong key file" in alerts.deliveries(2)[1]["summary"]

    assert follow_advice(nas) == ["braid unlock", "braid ack"] and verdict(nas) == "HEALTHY"
    nas.files.verify()
    nas.lock()
    alerts.expect()
    assert nas.status()["problems"] == []

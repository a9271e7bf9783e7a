"""Disks that take turns are backed up to when they are plugged in, and nothing is written in their place."""

#: pool = 2
#: config.backups.usb.device = "/dev/disk/by-label/BACKUP"
#: config.backups.usb.repository = "restic"
#: config.backups.usb.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: config.monitor.alert_command = "cat >>/run/delivered"
#: config.monitor.alert_command_kinds = ["operation"]
#: cost = 70

from nas.alerts import Alerts
from nas.backups import Backup, plug_backup_disk, shrink_header_backups

TURN = "/run/braid-backup-usb.lock"
WRITTEN = "find / /var/lib /run -xdev -name config -path '*restic*'"


def run(nas):
    backup, alerts = Backup(nas, "usb"), Alerts(nas)
    shrink_header_backups(nas)
    backup.write_password()
    nas.braid("backup init usb --yes", code=1).says("no disk is at")
    first = plug_backup_disk(nas, "first")
    nas.run(f"mkdir /run/look; mount {first} /run/look")
    nas.braid("backup init usb --yes", code=1).says("mounted or in use")
    nas.run("umount /run/look")
    backup.set_up()
    nas.pull(first)
    backup.run(code=1).says("not plugged in")
    nas.run(f"systemctl start {backup.service}")
    backup.await_end()
    assert nas.out(WRITTEN) == "" and backup.status()["next_due"] is None
    alerts.expect()

    # A run that is stopped while it waits for its turn ends, although it has yet to see the disk.
    holder = nas.spawn(f"exec flock -F {TURN} sh -c 'echo held; exec sleep infinity'")
    holder.expect("held")
    nas.replug(first)
    nas.wait_for(lambda: "Waiting for the backup" in nas.journal(f"-u {backup.service}"))
    nas.run(f"systemctl stop {backup.service}")
    assert "Killing process" not in nas.journal(f"-u {backup.service}")
    holder.signal()
    holder.wait(None)

    nas.run(f"systemctl start {backup.service}")
    assert "can now be unplugged" in alerts.deliveries(1)[0]["summary"]
    backup.await_end()
    backup.assert_nothing_is_left()
    assert backup.status()["last_proven_at"]
    nas.pull(first)

    second = plug_backup_disk(nas, "second")
    backup.run(code=1).says("no repository there", "braid backup init usb")
    backup.set_up()
    nas.braid("ack")
    backup.start_endless()
    # A removable disk seems to the kernel to have changed after a sleep.
    earlier_run = nas.unit_state(backup.service, "InvocationID")
    nas.suspend()
    nas.wake()
    backup.await_storing()
    assert nas.unit_state(backup.service, "InvocationID") != earlier_run
    assert backup.status()["error"] is None
    nas.pull(second)
    backup.await_end()
    assert "unplugged" in alerts.expect("backup_failed")["backup_failed"]["detail"]
    backup.drop_ballast()

    earlier = backup.newest()
    nas.lock()
    nas.replug(second)
    nas.run("date -s '+1 hour'")
    nas.unlock()
    backup.await_newer_than(earlier)
    alerts.deliveries(2)
    alerts.ack()
    nas.run(f"e2fsck -fn {second}")
    assert nas.out(WRITTEN) == ""
    nas.files.verify()

"""The machine wakes for a backup. One that is too old is an alert, unless a lock is why and it catches up."""

#: pool = 2
#: nic = "vmxnet3"
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: config.backups.away.interval = "2199-01-01"
#: config.backups.away.max_age = "3d"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 900 }
#: waits = true
#: cost = 100

from nas.alerts import Alerts
from nas.backups import Backup, shrink_header_backups
from nas.nas import STATE


def run(nas):
    backup, alerts = Backup(nas, "away").set_up(), Alerts(nas)
    shrink_header_backups(nas)
    nas.switch("sleepy")
    due = int(nas.out("date +%s")) + 45
    nas.add_units({f"{backup.timer}.d/due.conf": f"[Timer]\nOnCalendar=\nOnCalendar=@{due}\n"})
    nas.run(f"systemctl restart {backup.timer}")
    nas.suspend()
    nas.wait_awake()
    backup.await_newer_than(None)
    proven = backup.status()["last_proven_at"]

    nas.run("date -s '+2 days'")
    alerts.expect()
    nas.run("date -s '+2 days'")
    alerts.expect("backup_overdue")
    assert nas.status()["next_command"] == ["braid", "backup", "run", "away", "--wait"]
    alerts.ack()

    earlier = backup.newest()
    nas.lock()
    nas.run("date -s '+40 days'")
    nas.unlock()
    backup.await_newer_than(earlier)
    alerts.expect()
    assert backup.status()["last_proven_at"] > proven

    nas.run(f"echo '{{' >{STATE}/backups/away.json")
    alerts.expect("backup_failed")
    backup.run(code=1).says("is corrupt", "braid backup init away")
    nas.braid("backup init away --yes").says("kept as")
    alerts.ack()
    nas.files.verify()

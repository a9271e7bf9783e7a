"""A full target is an alert, and keeping fewer backups ends it."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: variants.fewer.backups.away.keep.last = 1
#: cost = 30

from nas import MIB
from nas.alerts import Alerts
from nas.backups import REPOSITORY, Backup, shrink_header_backups


def run(nas):
    shrink_header_backups(nas)
    nas.run(f"mkdir {REPOSITORY}; mount -t tmpfs -o size=14M small {REPOSITORY}")
    backup, alerts = Backup(nas, "away").set_up(), Alerts(nas)
    for code in 0, 0, 1:
        nas.files.store("film", size=4 * MIB)
        said = backup.run(code)
    said.says("no space left", "keep fewer")
    assert alerts.expect("backup_failed")["backup_failed"]["reason"] == "full"
    backup.assert_nothing_is_left()

    nas.switch("fewer")
    backup.run()
    alerts.ack()
    nas.run(f"rm {nas.mount}/film; braid restore {nas.mount}/film --from away")
    nas.files.verify()

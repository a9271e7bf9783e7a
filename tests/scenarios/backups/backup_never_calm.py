"""A backup that is gone, holds nothing, or differs from the pool is an alert, and nothing good is pruned."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.backups.away.keep.last = 1
#: config.auto_scrub.enable = false
#: variants.nothing.backups.away.exclude = ["*"]
#: cost = 35

from nas.alerts import Alerts
from nas.backups import REPOSITORY, Backup, shrink_header_backups
from nas.snapshots import in_pool


def run(nas):
    backup, alerts = Backup(nas, "away").set_up(), Alerts(nas)
    shrink_header_backups(nas)
    nas.files.store("machine", nocow=True)
    backup.run()

    for disk in nas.disks.values():
        nas.files.corrupt("machine", disk)
    nas.run("echo 3 >/proc/sys/vm/drop_caches")
    nas.braid("backup verify", code=1).says("machine came back whole", "may be the wrong one")
    backup.run(code=1)
    assert alerts.expect("backup_unproven")["backup_unproven"]["reason"] == "differs"
    in_pool(nas, "braid restore machine --from away; mv machine?* machine")
    nas.files.verify()
    backup.run()
    alerts.ack()

    good = backup.newest()
    nas.switch("nothing")
    backup.run(code=1).says("stored no file of the pool")
    assert backup.newest() == good
    alerts.expect("backup_failed")
    nas.switch(None)
    alerts.ack()

    nas.run(f"test -e {REPOSITORY}/snapshots/{good}; rm {REPOSITORY}/snapshots/*")
    nas.braid("backup verify", code=1).says("no longer in the repository")
    status = backup.status()
    assert (status["state"], status["last_backup"], status["last_proven_at"]) == (
        "failed",
        None,
        None,
    )
    nas.files.verify()

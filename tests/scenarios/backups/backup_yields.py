"""A backup keeps the machine awake, gives way to a lock and to a rebuild, and goes on afterwards."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: cost = 40

from nas.alerts import Alerts
from nas.backups import REPOSITORY, Backup, shrink_header_backups
from nas.changes import replacing
from nas.lifecycle import assert_locked


def run(nas):
    backup = Backup(nas, "away").set_up()
    shrink_header_backups(nas)
    backup.start_endless()
    nas.braid("idle", code=1).says("a backup is running")
    nas.braid("backup status").says("store what has changed", "left")
    assert nas.out("ps -o ni=,cls= -p $(pgrep '^.?restic')").split()[0] == "19"
    nas.run("ionice -p $(pgrep '^.?restic')").says("idle")

    nas.lock()
    assert_locked(nas)
    assert nas.out(f"ls {REPOSITORY}/locks") == ""
    assert backup.status()["state"] == "waiting"
    nas.unlock()
    backup.await_storing()

    nas.braid("backup cancel").says("is cancelled")
    assert backup.status()["state"] == "idle"
    backup.assert_nothing_is_left()
    nas.braid("idle")

    waiting = nas.spawn("braid backup run --wait")
    backup.await_storing()
    backup.drop_ballast()
    nas.braid(replacing("b", nas.plug("c"))).says("backup away was stopped")
    waiting.wait(code=1).says("stopped before its end")
    backup.await_newer_than(None)
    backup.assert_nothing_is_left()
    Alerts(nas).expect()
    nas.files.verify()

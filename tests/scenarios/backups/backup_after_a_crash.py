"""A kill or a power cut leaves no snapshot, mount or lock in the way of the next backup."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: config.backups.away.keep.last = 1
#: cost = 65

from nas.alerts import Alerts
from nas.backups import PASSWORD, REPOSITORY, Backup, shrink_header_backups

LOCKS = f"ls {REPOSITORY}/locks | grep -v tmp"


def run(nas):
    backup, alerts = Backup(nas, "away").set_up(), Alerts(nas)
    shrink_header_backups(nas)
    # By hand, with nothing to clear up after it.
    backup.add_ballast()
    by_hand = nas.spawn("exec braid backup-run away")
    backup.await_storing()
    by_hand.signal()
    by_hand.wait(None)
    assert backup.status()["error"] == "it was killed"

    backup.start_endless()
    nas.run(f"systemctl kill --kill-whom=main --signal=KILL {backup.service}")
    backup.await_end()
    backup.assert_nothing_is_left()
    assert "was killed" in alerts.expect("backup_failed")["backup_failed"]["detail"]
    alerts.ack()

    backup.start_endless()
    backup.drop_ballast()
    nas.run(f"sync; {LOCKS}")
    nas.cut_power()
    nas.power_on()
    # Another program now has the number of the process that holds a lock.
    stock = f"restic -r {REPOSITORY} -p /root/password --no-cache"
    nas.write("/root/password", PASSWORD)
    pid = int(
        nas.out(f"{stock} --no-lock cat lock $(ls -t {REPOSITORY}/locks | head -1) | jq .pid")
    )
    if not nas.ok(f"kill -0 {pid}"):
        nas.run(f"echo {pid - 1} >/proc/sys/kernel/ns_last_pid; setsid sleep 999 &>/dev/null &")
    nas.run(f"kill -0 {pid}")
    nas.unlock()
    backup.await_newer_than(None)
    status = backup.status()
    assert status["state"] == "idle" and status["last_proven_at"], status
    nas.run(f"kill -0 {pid}; ! {LOCKS}")
    backup.assert_nothing_is_left()
    alerts.expect()

    # The lock of a restic that is at work stays.
    nas.run("mkfifo /run/input")
    other = nas.spawn(f"exec {stock} backup --stdin <>/run/input")
    nas.wait_until(LOCKS)
    nas.braid("backup verify", code=1).says("already locked", "other restic has ended")
    assert other.running() and nas.ok(LOCKS)
    nas.files.verify()

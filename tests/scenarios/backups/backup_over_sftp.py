"""A backup to an SSH server that sleeps, and that then vanishes in the middle of one."""

#: pool = 2
#: config.backups.friend.repository = "sftp:root@localhost:/var/lib/repository"
#: config.backups.friend.password_file = "/mnt/storage/.backup-password"
#: config.backups.friend.wake_mac = "02:00:00:ab:cd:ef"
#: config.backups.friend.paths = ["photo", "film", "letter"]
#: config.auto_scrub.enable = false
#: cost = 55

from nas import KIB
from nas.alerts import Alerts
from nas.backups import REPOSITORY, Backup, shrink_header_backups
from nas.scrubs import Scrubs

# The target: it starts its server when its card has seen the magic packet.
SLEEPER = """
import socket
card = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
card.bind(("192.0.2.255", 9))
print("asleep", flush=True)
while card.recv(999) != bytes.fromhex("ff" * 6 + "020000abcdef" * 16): pass
"""


def run(nas):
    backup, alerts = Backup(nas, "friend"), Alerts(nas)
    scrubs = Scrubs(nas)
    shrink_header_backups(nas)
    nas.run("ip link add lan type dummy; ip address add 192.0.2.1/24 dev lan; ip link set lan up")
    nas.write("/run/sleeper.py", SLEEPER)
    nas.run("systemctl start sshd")
    backup.set_up()

    nas.run(
        f"cd {nas.mount}; head -c 16M /dev/urandom >film; sync; echo 1 >/proc/sys/vm/drop_caches"
    )
    scrubs.throttle(256 * KIB)
    nas.braid("backup run")
    nas.wait_until(f"ls {REPOSITORY}/locks | grep -v tmp")
    nas.run("systemctl stop sshd; pkill -KILL '^sshd|^sftp-server' || true")
    scrubs.throttle(None)
    backup.await_end()
    assert alerts.expect("backup_failed")["backup_failed"]["backup"] == "friend"
    backup.assert_nothing_is_left()
    alerts.ack()

    nas.run(f"rm {nas.mount}/film")
    sleeper = nas.spawn("python3 /run/sleeper.py")
    sleeper.expect("asleep")
    waiting = nas.spawn("braid backup run --wait")
    sleeper.wait()
    nas.wait_for(lambda: "does not answer yet" in nas.journal(f"-u {backup.service}"), "the wait")
    nas.run("systemctl start sshd")
    waiting.wait(code=1).says("skipped 1 file")
    nas.braid("backup status").says("film: it is in paths, and does not exist")
    assert "film" not in str(alerts.expect("backup_incomplete"))

    nas.run(f"rm {nas.mount}/photo; braid restore {nas.mount}/photo --from friend")
    nas.files.verify()

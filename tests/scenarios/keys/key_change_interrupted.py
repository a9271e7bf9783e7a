"""An unfinished change of keys alerts, blocks no unlock, and has a way out whatever comes next."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 45

from nas import PASS
from nas.alerts import Alerts
from nas.keys import BACKUPS, NEW, OLD, assert_every_disk_has, changing, opened_by
from nas.lifecycle import path_with

KILL = "kill -KILL $PPID; exit"


def kill_at(nas, arguments, disk, command):
    path = path_with(nas, "cryptsetup", f"{arguments}*{nas.out(f'realpath {disk}')}*", KILL)
    nas.run(f"{path} braid {command} >/run/printed", code=137)


def run(nas):
    a, b = nas.disks.values()
    nas.run(f"echo 'a new one' >{NEW}")

    kill_at(nas, "luksAddKey", b, f"key add recovery --yes {PASS}")
    Alerts(nas).expect("unfinished_operation")
    nas.braid(changing(OLD, NEW), code=1).says("add a recovery key", "braid recover")
    nas.unlock().says("braid recover")
    nas.braid(f"recover --abandon --yes {PASS}")
    assert_every_disk_has(nas, "passphrase")

    # Between a slot and its label.
    kill_at(nas, "token?import", b, changing(OLD, NEW))
    nas.run(f"setsid -w braid recover --yes {PASS}", code=1).says("--new-passphrase-file")
    nas.braid(f"recover --yes --passphrase-file {NEW}")
    assert opened_by(nas, OLD, a, b, f"{BACKUPS}/*") == [False] * 4
    assert_every_disk_has(nas, "passphrase")

    kill_at(nas, "luksAddKey", b, changing(NEW, OLD))
    nas.braid(f"recover --abandon --yes --passphrase-file {NEW}").says("still opens a and b")
    assert opened_by(nas, OLD, a, b) == [False, False]

    # The header of a is lost when only the new passphrase opens it, and its backup has the old.
    nas.lock()
    kill_at(nas, "luksKillSlot", b, changing(NEW, OLD))
    nas.run(f"dd if=/dev/zero of={a} bs=1M count=5 conv=fsync status=none")
    nas.braid(f"recover --yes {PASS}", code=1).says("damaged LUKS header", "--allow-degraded")
    nas.braid(f"header restore a --yes --passphrase-file {NEW}")
    nas.braid(f"recover --yes --passphrase-file {NEW} --new-passphrase-file {OLD}")
    assert opened_by(nas, NEW, a, b, f"{BACKUPS}/*") == [False] * 4

    kill_at(nas, "luksAddKey", b, changing(OLD, NEW))
    nas.pull(b)
    assert "braid recover --allow-degraded" in nas.status()["next_action"]
    nas.braid(f"recover --allow-degraded --yes --passphrase-file {NEW}").says("keep the keys")
    nas.replug(b)
    nas.braid(changing(OLD, NEW))
    nas.braid(f"unlock --passphrase-file {NEW}")
    nas.files.verify()

"""`braid log` has what happened to the pool, in order, and nothing that a user has forged."""

#: pool = 2
#: cost = 45
#: config.backups.away = { repository = "/var/lib/repository", password_file = "/mnt/storage/.backup-password", paths = ["letter"] }

from nas import PASS, PASSPHRASE
from nas.backups import Backup, shrink_header_backups
from nas.doctor import Findings
from nas.nas import STATE
from nas.scrubs import Scrubs

FORGED = "SYSLOG_IDENTIFIER=braid\\nMESSAGE=forged\\nBRAID_EVENT=scrub\\nBRAID_OUTCOME=done\\n"


def run(nas):
    def entries(flags=""):
        nas.run("journalctl --sync")
        return nas.braid(f"log --json {flags}").json()["entries"]

    earlier = len(entries())
    nas.run("SUDO_USER=alice braid rename b c --yes")
    nas.braid("scrub start")
    Scrubs(nas).wait("finished")
    shrink_header_backups(nas)
    backup = Backup(nas, "away").set_up()
    backup.run()
    backup.write_password("another")
    backup.run(code=1)
    nas.braid("ack")
    nas.braid("snapshot create")
    nas.braid("lock --dry-run")
    nas.lock()
    nas.lock()
    nas.write("/run/wrong", "wrong\n")
    nas.braid("unlock --passphrase-file /run/wrong", 1)
    nas.pull(nas.disks["b"])
    nas.unlock(code=2)
    nas.braid(f"unlock --allow-degraded {PASS}")
    nas.settle()
    nas.braid("monitor", 1)
    nas.run(f"printf '{FORGED}' | setpriv --reuid=4000 logger --journald")

    told = entries()[earlier:]
    expected = [
        ("change", "started", "rename b to c"),
        ("change", "done", "rename b to c"),
        ("scrub", "started", "begins"),
        ("scrub", "done", "no errors"),
        ("backup", "done", "the backup away holds"),
        ("backup", "failed", "password"),
        ("alert", "raised", "away"),
        ("alert", "acknowledged", "away"),
        ("command", "done", "braid snapshot create"),
        ("lock", "done", "locked"),
        ("unlock", "failed", "passphrase"),
        ("unlock", "failed", "is missing"),
        ("unlock", "done", "with the passphrase, and is degraded"),
        ("alert", "raised", "missing"),
    ]
    assert [(it["type"], it["outcome"]) for it in told] == [it[:2] for it in expected], told
    for entry, (_, _, words) in zip(told, expected, strict=True):
        assert words in entry["message"], entry
    assert [it["user"] for it in told[:3]] == ["alice", "alice", None]
    assert (told[4]["subject"], told[-1]["subject"]) == ("away", "missing_device")

    assert "forged" in nas.journal("-b BRAID_EVENT=scrub")
    text = nas.braid("log").says("rename b to c (by alice)").out
    assert "\\n" not in text and "forged" not in text and PASSPHRASE not in text
    assert entries("--type backup --type scrub") == told[2:6]
    assert entries("--last 2") == entries("--last 2 --since yesterday") == told[-2:]
    assert entries(f"--since {told[4]['at']}")[-10:] == told[4:]
    assert entries("--since 2100-01-01") == []
    nas.braid("log --since soon", 2).says("cannot read the time 'soon'")

    nas.run("journalctl --relinquish-var; logger in memory; journalctl --sync")
    nas.braid("log").says("a reboot ends this history")
    Findings(nas, code=1).obey("history")
    assert "reboot" not in nas.braid("log").text

    assert not any("power cut" in entry["message"] for entry in told), told
    nas.cut_power()
    nas.power_on()
    nas.unlock("--allow-degraded")
    assert "as at a power cut" in entries("--type unlock")[-1]["message"]
    nas.lock()
    nas.write(f"{STATE}/mounts.json", "garbage")
    nas.unlock("--allow-degraded")
    assert nas.out(f"cat {STATE}/mounts.json.unreadable") == "garbage"
    nas.files.verify()

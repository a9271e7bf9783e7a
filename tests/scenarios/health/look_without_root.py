"""The access group sees what root sees, at once and with no setuid program. Nobody else does."""

#: pool = 2
#: cost = 40

from nas.doctor import Findings
from nas.screen import Screen
from nas.scrubs import Scrubs

MEMBER = "setpriv --no-new-privs --reuid=4000 --regid=4000 --groups=storage"
STRANGER = "setpriv --no-new-privs --reuid=4001 --regid=4001 --clear-groups"
SOCKET = "braid-reader.socket"


def run(nas):
    def member(args, code=0):
        return nas.run(f"{MEMBER} braid {args}", code)

    assert member("status --json").json() == nas.status()
    assert member("status").out == nas.braid("status").out
    assert member("idle").out == nas.braid("idle").out
    member("metrics --smart").says("braid_probe_success 1")
    for command in "status", "idle", "metrics", "tui":
        refused = nas.run(f"{STRANGER} braid {command}", 2)
        refused.says("needs root", "group storage")
        assert nas.mount not in refused.text
    for command in "lock", "ack", "log", "doctor", "scrub start", "answer-reader":
        member(command, 2).says("needs root")
    member("--config /run/other.json status", 2).says("another configuration", "needs root")
    # The file is written with the asker's rights, not the service's.
    member("metrics --out /run/braid.prom", 1).says("permission denied")
    assert not nas.ok("[ -e /run/braid.prom ]")

    screen = Screen(nas)
    screen.press(f"{MEMBER} braid tui", "Enter")
    screen.shows("HEALTHY", "SN-a")

    scrubs = Scrubs(nas)
    for disk in nas.disks.values():
        nas.files.corrupt("letter", disk)
    scrubs.start_slowly(32)
    member("idle", 1).says("scrub")
    scrubs.finish()
    nas.braid("status").says(f"{nas.mount}/letter")
    for command in "status", "status --json", "metrics":
        assert "letter" not in member(command).text
    assert len(member("status --json").json()["damaged_files"]) == 1

    # Nothing has to run in between for a lost disk to show.
    assert "nothing checks the disks" not in member("status").out
    nas.run("systemctl stop braid-monitor.timer")
    member("status").says("nothing checks the disks")
    nas.pull(nas.disks["b"])
    assert member("status --json").json()["status"] == "degraded"
    assert "letter" not in str(screen.shows("missing"))

    nas.run(f"systemctl stop {SOCKET}")
    screen.shows("UNKNOWN", SOCKET)
    screen.press("q")
    member("status", 2).says(SOCKET, "not running")
    assert "braid_probe_success 0" in member("metrics", 2).out
    Findings(nas, code=1).obey("readers")
    nas.run("chmod 700 /run/braid-reader")
    member("status", 2)
    Findings(nas, code=1).obey("readers")
    assert member("status --json").json()["status"] == "degraded"
    nas.run(f"chgrp root {nas.mount}")
    Findings(nas, code=1).obey("access_group")
    nas.run(f"{MEMBER} ls {nas.mount}")
    assert "braid-reader" not in nas.out("systemctl --failed")
    nas.files.hashes.pop("letter")
    nas.files.verify()

"""Doctor sends a test message only when asked, and fails when the command does."""

#: pool = 2
#: cost = 10

import json

from nas.doctor import Findings

CONFIG = "--config /run/notify.json"


def run(nas):
    command = "echo noise; cat >/run/message; [ ! -e /run/offline ]"
    nas.write("/run/notify.json", json.dumps({"monitor": {"alert_command": command}}))
    assert {"beep", "alert_command"} <= Findings(nas, CONFIG).names("skip")
    assert not nas.ok("[ -e /run/message ]")
    nas.braid("doctor --json --beep", code=2)

    assert Findings(nas, f"{CONFIG} --notify")["alert_command"]["status"] == "ok"
    assert json.loads(nas.out("cat /run/message"))["test"] is True

    nas.run("touch /run/offline")
    played = nas.braid(f"doctor {CONFIG} --notify --beep", code=1)
    played.says("the alert sound was played", "the alert command failed", "1 failure")
    assert not nas.status()["alert_active"]
    nas.files.verify()

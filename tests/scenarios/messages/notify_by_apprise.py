"""The manual's recipe for Apprise works."""

#: cost = 40

import json

from nas.doctor import Findings
from nas.inbox import SECRETS, Inbox

RECIPE = 'apprise --config {} --title "$BRAID_ALERT_SUMMARY" --body "$BRAID_ALERT_MESSAGE"'


def run(nas):
    inbox = Inbox(nas)
    inbox.start()
    inbox.secret("apprise", "json://localhost:8080/apprise")
    command = RECIPE.format(f"{SECRETS}/apprise")
    monitor = {"alert_command": command, "alert_command_timeout_sec": 600}
    nas.write("/run/apprise.json", json.dumps({"monitor": monitor}))
    assert Findings(nas, "--config /run/apprise.json --notify")["alert_command"]["status"] == "ok"
    [post] = inbox.posts("/apprise", 1)
    assert "this is a test" in post["title"] and "will arrive like" in post["message"], post

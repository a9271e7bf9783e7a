"""A disk that stock btrfs has added is an alert that says "unencrypted", and how to get it out."""

#: pool = 2
#: cost = 20

import shlex

from nas.alerts import Alerts
from nas.changes import assert_whole


def run(nas):
    alerts, raw = Alerts(nas), nas.plug("raw")
    nas.run(f"btrfs device add --nodiscard {raw} {nas.mount}")
    assert "unencrypted" in alerts.expect("unencrypted_device")["unencrypted_device"]["message"]
    nas.lock()
    status = nas.status()
    assert status["next_command"] is None and "--allow-degraded" in status["next_action"], status
    nas.unlock("--allow-degraded")
    alerts.ack()
    status = nas.status()
    assert status["verdict"].startswith("ATTENTION") and "unencrypted" in nas.disk_states().values()

    nas.run(shlex.join(status["next_command"]))
    alerts.expect()
    assert nas.status()["verdict"].startswith("HEALTHY")
    nas.lock()
    nas.unlock()
    assert_whole(nas, "ab")

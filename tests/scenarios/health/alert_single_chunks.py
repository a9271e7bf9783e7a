"""Chunks with one copy alert, and the command that the alert gives mends them."""

#: pool = 2
#: cost = 10

from nas.alerts import Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts = Alerts(nas)
    nas.run(f"btrfs balance start -dconvert=single {nas.mount}")
    action = alerts.expect("reduced_redundancy")["reduced_redundancy"]["action"]
    alerts.ack()
    nas.run(action.split("`")[-2])
    alerts.expect()
    assert nas.status()["status"] == "intact"
    nas.files.verify()

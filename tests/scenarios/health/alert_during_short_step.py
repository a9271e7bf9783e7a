"""The monitor and ack keep out of a command's way, and the unit looks as soon as it ends."""

#: pool = 2
#: cost = 20

from nas.alerts import LATCH, Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts = Alerts(nas)
    nas.settle()
    command = nas.spawn("flock /run/braid-pool.lock sh -c 'echo held; exec sleep infinity'")
    command.expect("held")
    alerts.warn(nas.disks["a"])
    nas.run("systemctl start --no-block braid-monitor.service")
    assert nas.braid("monitor").text == ""
    nas.braid("ack", code=1).says("already in progress", "nothing was acknowledged")
    assert not nas.ok(f"grep smartd_alert {LATCH}")
    command.signal()
    nas.wait_until(f"grep smartd_alert {LATCH}")
    nas.braid("monitor --config /nonexistent.json", code=2).says("/nonexistent.json")
    nas.files.verify()

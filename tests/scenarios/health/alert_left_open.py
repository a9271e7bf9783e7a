"""A pool that another mount namespace keeps open alerts, and again when it loses a disk there."""

#: pool = 2
#: cost = 25

from nas.alerts import UNIT, Alerts


def run(nas):
    alerts = Alerts(nas)
    container = nas.spawn("exec unshare --mount sh -c 'echo inside; exec sleep infinity'")
    container.expect("inside")
    nas.lock(code=1).says("NOT locked")
    assert alerts.expect("left_open")["left_open"]["gone"] == []
    alerts.ack()

    nas.pull(nas.disks["b"])
    nas.wait_for_unit(UNIT)
    assert alerts.shown()["left_open"]["gone"] == ["b"]

    container.signal()
    container.wait(code=None)
    nas.lock()
    alerts.ack()
    nas.unlock("--allow-degraded")
    nas.files.verify()

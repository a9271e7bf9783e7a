"""An add's balance is no alert, and a disk that is lost in it can be acked meanwhile."""

#: pool = 2
#: waits = true
#: cost = 35

from nas import MIB, adding
from nas.alerts import Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts, a, b = Alerts(nas), nas.disks["a"], nas.disks["b"]
    alerts.set_command()
    nas.files.store("film", size=32 * MIB)
    d = nas.plug("d")
    a.throttle(2 * MIB)
    b.throttle(2 * MIB)
    add = nas.spawn(f"braid {adding(d)}")
    nas.wait_until("grep -x balance /sys/fs/btrfs/*/exclusive_operation")
    alerts.expect()

    # Or it would notice the loss and end before the ack.
    add.signal("STOP")
    nas.pull(d)
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert (cause["type"], cause["disk"]["name"]) == ("missing_device", "d"), cause
    nas.braid("ack").says("Acknowledged", d.serial)
    assert "missing_device" not in alerts.shown()
    assert alerts.baselines()["3"]["missing_acked"]

    a.throttle(None)
    b.throttle(None)
    add.signal("CONT")
    # The monitor has left the records to the operation.
    add.wait(code=1).says("braid recover", "goes on without d")
    assert "missing_device" not in alerts.shown()
    nas.files.verify()

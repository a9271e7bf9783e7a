"""A reused devid inherits no ack, an add is no alert, and a disk lost in its balance can be acked."""

#: pool = 2
#: cost = 70

from nas import CHEAP_KDF, MIB, PASS
from nas.alerts import BASELINES, LATCH, Alerts


def reused_devid(nas):
    alerts = Alerts(nas)
    alerts.damage("photo", nas.disks["b"])
    alerts.ack()
    ghost = nas.out(f"cat {BASELINES}")
    assert alerts.baselines()["2"]["device_stats"]["corruption_errs"] > 0

    nas.braid("remove b --yes")
    assert "2" not in alerts.baselines()
    # As if that had not been saved. A monitor cycle prunes it, and so does the add.
    nas.write(BASELINES, ghost)
    alerts.expect()
    assert "2" not in alerts.baselines()
    c = nas.plug("c")
    nas.write(BASELINES, ghost)
    nas.add(c)
    assert "2" not in alerts.baselines()
    alerts.expect()

    alerts.damage("photo", c)
    cause = alerts.expect("btrfs_device_errors")["btrfs_device_errors"]
    assert (cause["devid"], cause["disk"]["name"]) == (2, "c"), cause
    alerts.ack()


def loss_during_balance(nas):
    alerts, a, c = Alerts(nas), nas.disks["a"], nas.disks["c"]
    alerts.set_command()
    nas.files.store("film", size=32 * MIB)
    d = nas.plug("d")
    a.throttle(2 * MIB)
    c.throttle(2 * MIB)
    add = nas.spawn(f"braid add {d.spec} --yes {PASS} {CHEAP_KDF}")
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
    c.throttle(None)
    add.signal("CONT")
    # The monitor has left the records to the operation.
    add.wait(code=1).says("braid recover", "goes on without d")
    assert "missing_device" not in alerts.shown()


def short_step(nas):
    """The monitor and ack keep out of its way, and the unit looks as soon as it ends."""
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


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    reused_devid(nas)
    loss_during_balance(nas)
    short_step(nas)
    nas.files.verify()

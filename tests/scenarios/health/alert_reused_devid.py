"""A disk that gets the devid of an earlier one inherits no ack."""

#: pool = 2
#: cost = 35

from nas.alerts import BASELINES, Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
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
    nas.files.verify()

"""A full or read-only state directory silences no alert."""

#: pool = 2
#: cost = 25

from nas.alerts import Alerts
from nas.nas import STATE


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts = Alerts(nas)
    alerts.set_command()
    nas.run(f"mount --bind -o ro {STATE} {STATE}")
    alerts.expect()
    alerts.warn(nas.disks["a"])
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert (cause["type"], cause["disk"]["name"]) == ("smartd_alert", "a"), cause
    nas.braid("ack", code=1).says("Read-only file system", "braid ack")
    assert list(alerts.shown()) == ["smartd_alert"]
    nas.run(f"umount -l {STATE}")
    alerts.ack()

    nas.run(
        f"cp {STATE}/pool.json /run; mount -t tmpfs -o size=64k full {STATE};"
        f" cp /run/pool.json {STATE}; cat /dev/zero >{STATE}/ballast || true"
    )
    nas.pull(nas.disks["b"])
    causes = {cause["type"]: cause for cause in alerts.deliveries(2)[1]["new_causes"]}
    assert causes["missing_device"]["disk"]["name"] == "b", causes
    assert "No space left" in causes["computation_error"]["detail"], causes
    nas.run(f"umount -l {STATE}")
    alerts.expect("missing_device", "computation_error")
    alerts.ack()
    nas.files.verify()

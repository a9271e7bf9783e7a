"""Corrupt alert files are an alert, and a full or read-only state directory silences none."""

#: pool = 2
#: cost = 60

from nas.alerts import BASELINES, LATCH, Alerts
from nas.nas import STATE


def corrupt_files(nas):
    alerts = Alerts(nas)
    nas.write(LATCH, "first")
    with nas.unchanged():
        assert list(alerts.shown()) == ["computation_error"]
    nas.braid("monitor", code=1).says(f"{LATCH} is corrupt")
    nas.write(LATCH, "second")
    nas.braid("monitor", code=1).says("an earlier one is kept")
    assert nas.out(f"cat {LATCH}.corrupt") == "first"
    alerts.ack()
    assert not nas.ok(f"ls {LATCH}*")

    nas.write(BASELINES, "{")
    assert BASELINES in alerts.expect("computation_error")["computation_error"]["detail"]
    alerts.ack()
    assert nas.out(f"cat {BASELINES}.corrupt") == "{"

    for path in (BASELINES, LATCH):
        nas.write(path, '{"version": 2}')
        nas.braid("monitor", code=1).says(path, "upgrade braid")
        with nas.unchanged():
            nas.braid("ack", code=1).says("upgrade braid")
        assert nas.out(f"cat {path}; rm {path}") == '{"version": 2}'
        alerts.ack()

    # An ack that fails halfway is finished by the next, with no look at the pool.
    nas.run(f"mkdir {LATCH}.corrupt")
    alerts.warn(nas.disks["a"])
    nas.braid("ack", code=1).says("unfinished", "braid ack")
    nas.run(f"rmdir {LATCH}.corrupt; mount -t tmpfs cover {nas.mount}")
    nas.braid("ack").says("Finished an earlier ack")
    nas.braid("monitor", code=1).says("more than one filesystem")
    nas.braid("ack", code=1).says("nothing was acknowledged", "systemctl stop braid-alert")
    nas.run(f"umount {nas.mount}")
    alerts.ack()


def unwritable_directory(nas):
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


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    corrupt_files(nas)
    unwritable_directory(nas)
    nas.files.verify()

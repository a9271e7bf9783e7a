"""Alert files that are corrupt, newer or half removed are an alert, and none is overwritten."""

#: pool = 2
#: cost = 20

from nas.alerts import BASELINES, LATCH, Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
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
    nas.files.verify()

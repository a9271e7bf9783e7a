"""What an ack does with each kind of cause while the pool is locked."""

#: pool = 2
#: cost = 80

from nas.alerts import BASELINES, LATCH, UNIT, Alerts


def run(nas):
    alerts, a, b = Alerts(nas), nas.disks["a"], nas.disks["b"]
    nas.run("systemctl stop braid-monitor.timer")
    nas.braid("ack").says("No alert is active")

    alerts.damage("photo", a)
    alerts.warn(a)
    alerts.expect("btrfs_device_errors", "smartd_alert")
    nas.lock()
    with nas.unchanged():
        nas.braid("ack", code=1).says("cannot ack btrfs device errors", "braid unlock")
    nas.wait_for_unit(UNIT)
    nas.unlock()
    alerts.ack()

    # These need no baseline, so a corrupt one is not in their way. Another filesystem is.
    nas.lock()
    nas.run(f"mv {BASELINES} /run/good; echo garbage | tee {BASELINES} >{LATCH}")
    alerts.warn(a)
    nas.run(f"mount -t tmpfs other {nas.mount}")
    with nas.unchanged():
        nas.braid("ack", code=1).says("tmpfs", "nothing was acknowledged")
    nas.wait_for_unit(UNIT)
    nas.run(f"umount {nas.mount}")
    alerts.ack()
    assert nas.out(f"cat {BASELINES}; mv /run/good {BASELINES}") == "garbage"

    nas.unlock()
    nas.pull(b)
    nas.lock()
    counters = alerts.baselines()["1"]
    nas.run(f"mv {BASELINES} /run/good; echo garbage >{BASELINES}")
    with nas.unchanged():
        nas.braid("ack", code=1).says(f"{BASELINES} is corrupt", "nothing was acknowledged")
    nas.run(f"mv /run/good {BASELINES}")
    alerts.ack()
    assert alerts.baselines()["1"] == counters and alerts.baselines()["2"]["missing_acked"]
    nas.braid("ack", code=1).says("no alert is active", "not mounted")

    nas.unlock("--allow-degraded")
    alerts.expect()
    nas.files.verify()

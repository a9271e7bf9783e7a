"""A member of a locked pool that stays missing, unreadable or stale alerts, and no disk is read for it."""

#: pool = 2
#: locked = true
#: waits = true
#: cost = 130

from nas.alerts import UNIT, Alerts


def run(nas):
    alerts, (a, b) = Alerts(nas), nas.disks.values()
    alerts.set_command()
    nas.run("systemctl stop braid-monitor.timer")

    def later(code):
        """A check for which the disks have had their time."""
        return nas.run("unshare --time --monotonic 90 braid monitor", code)

    def reads():
        return nas.out(f"cat /sys/block/$(basename $(realpath {a}))/stat").split()[0]

    alerts.expect()
    later(0)

    # Nothing but the pull starts these checks.
    before, pulled_at = reads(), float(nas.out("cat /proc/uptime").split()[0])
    nas.pull(b)
    nas.braid("monitor")
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert float(nas.out("cat /proc/uptime").split()[0]) >= pulled_at + 89
    assert (cause["type"], cause["disk"]["serial"]) == ("missing_device", b.serial), cause
    assert "locked pool is missing" in cause["message"] and reads() == before
    alerts.ack()

    # The ack ends once it has been back.
    nas.replug(b)
    later(0)
    nas.pull(b)
    later(1).says("disk b", "is missing", "braid ack")
    nas.replug(b)
    nas.braid("ack").says("That is over")

    # An enclosure that is switched off on purpose needs no alert before its ack.
    nas.pull(a, b)
    nas.braid("ack").says("disk a", "disk b")
    later(0)
    nas.replug(a)
    nas.braid("monitor")
    later(1).says("disk b", "is missing")
    nas.replug(b)
    alerts.ack()
    later(0)

    b.fail_io()
    nas.run(f"blockdev --flushbufs {b}; udevadm trigger --settle {b}")
    nas.braid("monitor")
    later(1).says("disk b", "is unreadable")
    b.heal()
    nas.run(f"udevadm trigger --settle {b}")
    alerts.ack()

    nas.pull(b)
    nas.unlock("--allow-degraded")
    alerts.ack()
    nas.files.verify()
    nas.lock()
    later(0)
    nas.replug(b)
    later(1).says("disk b", "is stale", "braid rejoin b")
    alerts.ack()
    assert nas.unit_state(UNIT) == "inactive"

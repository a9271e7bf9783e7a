"""A pulled disk reaches the alert command with the timer stopped, and before btrfs has noticed."""

#: pool = 2
#: quick = true
#: cost = 60
#: config.monitor.alert_command = 'echo "$BRAID_ALERT_SUMMARY" >>/run/summaries; cat >>/run/delivered'

from nas.alerts import UNIT, Alerts


def run(nas):
    alerts, a, b = Alerts(nas), nas.disks["a"], nas.disks["b"]

    def processes_started(code):
        nas.run("strace -fo /run/trace -e trace=execve braid monitor", code=code)
        return int(nas.out("grep execve /run/trace | grep -vc '\"monitor\"' || true"))

    nas.wait_for_unit("braid-monitor.timer")
    nas.run("systemctl stop braid-monitor.timer")
    alerts.expect()
    assert processes_started(0) == 0
    assert nas.unit_state(UNIT) == "inactive"

    nas.pull(b)
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert (cause["type"], cause["devid"]) == ("missing_device", 2), cause
    assert (cause["disk"]["name"], cause["disk"]["serial"]) == ("b", b.serial), cause
    nas.run("cat /run/summaries").says(f"disk b (QEMU HARDDISK, serial {b.serial}) is missing")
    assert nas.out("cat /sys/fs/btrfs/*/devinfo/2/missing") == "0"

    # The unit has put the loss on the other disk's record, and no later cycle does so again.
    token = nas.run(f"cryptsetup token export --token-id 0 {a}").json()
    assert list(token["absent"]) == [cause["disk"]["luks_uuid"]], token
    assert processes_started(1) == 0

    # The same cause is not sent again, and a new one is, although the first is unacknowledged.
    nas.run("systemctl start braid-monitor.service")
    nas.replug(b)
    nas.run("systemctl start braid-monitor.service")
    second = alerts.deliveries(2)[1]
    assert [cause["type"] for cause in second["new_causes"]] == ["reduced_redundancy"], second
    assert len(second["alert_causes"]) == 2 and "braid rejoin b" in second["message"], second

    alerts.ack()
    nas.files.verify()

"""Read errors alert, and do so again after an ack or a reset of the counters."""

#: pool = 2
#: cost = 15

from nas.alerts import Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts, b = Alerts(nas), nas.disks["b"]

    def fail_reads():
        # Only a scrub is sure to read this disk's copy, and not as a read-ahead, whose errors
        # btrfs does not count.
        nas.run(f"btrfs scrub start -B {nas.mount}")
        cause = alerts.expect("btrfs_device_errors")["btrfs_device_errors"]
        assert cause["disk"]["name"] == "b", cause
        alerts.ack()
        return cause["errors"]["read_io_errs"]

    b.fail_io(offset=nas.files.locate("photo", b))
    first, second, third = fail_reads(), fail_reads(), fail_reads()
    nas.run(f"btrfs device stats -z {nas.mount}")
    assert 0 < first < second < third and 0 < fail_reads() < third
    b.heal()
    nas.files.verify()

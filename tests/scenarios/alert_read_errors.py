"""Read errors alert, and do so again after an ack or a reset of the counters."""

#: pool = 2
#: cost = 15

from nas.alerts import Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts, b = Alerts(nas), nas.disks["b"]

    def fail_reads():
        # btrfs picks the copy by the reader's process id.
        nas.run(
            f"before=$(btrfs device stats {b.mapper});"
            f' while [ "$(btrfs device stats {b.mapper})" = "$before" ]; do for _ in 1 2; do'
            f" dd if={nas.mount}/photo of=/dev/null iflag=direct bs=4k count=1; done; done"
        )
        cause = alerts.expect("btrfs_device_errors")["btrfs_device_errors"]
        assert cause["disk"]["name"] == "b", cause
        alerts.ack()
        return cause["errors"]["read_io_errs"]

    b.fail_io(offset=nas.files.locate("photo", b))
    # Each round adds one error or two.
    first, second, third = fail_reads(), fail_reads(), fail_reads()
    nas.run(f"btrfs device stats -z {nas.mount}")
    assert 0 < first < second < third and 0 < fail_reads() < third
    b.heal()
    nas.files.verify()

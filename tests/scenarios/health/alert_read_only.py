"""A pool that btrfs forces read-only alerts; one that is opened so on purpose does not."""

#: pool = 2
#: cost = 15

from nas.alerts import Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts, disks = Alerts(nas), nas.disks.values()
    for disk in disks:
        disk.fail_io(reads=False, writes=True)
    nas.run(f"touch {nas.mount}/new; btrfs filesystem sync {nas.mount}", code=None)
    nas.wait_until(f"findmnt -no FS-OPTIONS {nas.mount} | grep ^ro")
    for disk in disks:
        disk.heal()
    alerts.expect("read_only", "btrfs_device_errors")
    alerts.ack()
    nas.lock()
    nas.unlock("--read-only")
    alerts.expect()
    nas.files.verify()

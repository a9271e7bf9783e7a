"""Single chunks, low space, a failed or late scrub and a read-only pool alert until an ack."""

#: pool = 2
#: cost = 20

from nas import MIB
from nas.alerts import Alerts
from nas.scrubs import TIMER, UNIT, Scrubs


def single_chunks(nas):
    alerts = Alerts(nas)
    nas.run(f"btrfs balance start -dconvert=single {nas.mount}")
    action = alerts.expect("reduced_redundancy")["reduced_redundancy"]["action"]
    alerts.ack()
    nas.run(action.split("`")[-2])
    alerts.expect()
    assert nas.status()["status"] == "intact"


def scrub_trouble(nas):
    alerts = Alerts(nas)
    nas.write("/root/btrfs", "#!/bin/sh\necho 'ERROR: out of order' >&2; exit 1\n", "755")
    btrfs = nas.out("realpath $(type -P btrfs)")
    nas.run(f"mount --bind /root/btrfs {btrfs}")
    nas.run(f"systemctl start {UNIT}")
    Scrubs(nas).wait("failed")
    nas.run(f"umount {btrfs}")
    assert "out of order" in alerts.expect("scrub_failed")["scrub_failed"]["detail"]
    alerts.ack()

    nas.run(f"systemctl stop {TIMER}; date -s '+100 days'")
    for _ in range(3):
        alerts.expect()
        nas.run("date -s '+25 hours'")
    alerts.expect("scrub_overdue")
    alerts.ack()


def filled_pool(nas):
    alerts = Alerts(nas)

    def leave(name, mebibytes):
        excess = nas.status()["capacity"]["free_bytes"] - mebibytes * MIB
        nas.run(f"fallocate -l {excess} {nas.mount}/{name}; sync -f {nas.mount}")

    leave("most", 400)
    alerts.expect()
    leave("more", 70)
    assert alerts.expect("low_space")["low_space"]["level"] == "low"
    nas.files.store("still-fits")
    alerts.ack()

    leave("rest", 12)
    assert alerts.expect("low_space")["low_space"]["level"] == "critical"
    alerts.ack()

    nas.run(f"rm {nas.mount}/{{most,more,rest}}; btrfs filesystem sync {nas.mount}")
    nas.wait_for(lambda: nas.status()["capacity"]["free_bytes"] > 1000 * MIB)
    alerts.expect()


def forced_read_only(nas):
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


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    single_chunks(nas)
    filled_pool(nas)
    scrub_trouble(nas)
    forced_read_only(nas)
    nas.files.verify()

"""Sectors that are corrupted under LUKS alert, and lost data says so."""

#: pool = 2
#: cost = 25

from nas.alerts import UNIT, Alerts
from nas.scrubs import Scrubs


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
    alerts, a, b = Alerts(nas), nas.disks["a"], nas.disks["b"]

    def scrub():
        # `braid scrub start` exits 0 or 1 on lost data, by whether the scrub ends before it looks.
        nas.run("systemctl start braid-scrub.service")
        Scrubs(nas).wait("finished")

    nas.files.corrupt("photo", b)
    scrub()
    nas.run("systemctl start braid-monitor.service")
    nas.wait_for_unit(UNIT)
    cause = alerts.expect("btrfs_device_errors")["btrfs_device_errors"]
    assert cause["disk"]["name"] == "b" and cause["errors"]["corruption_errs"] > 0, cause
    assert "scrub start" not in nas.braid("status", code=None).text + cause["action"]

    # The alert outlives its evidence.
    nas.run(f"btrfs device stats -z {nas.mount}")
    nas.braid("status", code=None).says("ALERT", b.serial, "corruption")
    alerts.ack()

    # As on a kernel whose repairs move no counter.
    nas.files.corrupt("letter", a)
    scrub()
    nas.run(f"btrfs device stats -z {nas.mount}")
    cause = alerts.expect("scrub_errors")["scrub_errors"]
    assert (cause["unrepaired"], [disk["name"] for disk in cause["disks"]]) == (0, ["a"]), cause
    alerts.ack()

    nas.files.store("doomed")
    nas.files.corrupt("doomed", a)
    nas.files.corrupt("doomed", b)
    del nas.files.hashes["doomed"]
    scrub()
    causes = alerts.expect("btrfs_device_errors", "scrub_errors", "damaged_files")
    assert causes["scrub_errors"]["unrepaired"] > 0
    assert nas.status()["damaged_files"] == [f"{nas.mount}/doomed"]
    alerts.ack()
    nas.files.verify()

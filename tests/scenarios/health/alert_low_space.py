"""A pool that fills up alerts while files still fit, and again when it is nearly out."""

#: pool = 2
#: cost = 10

from nas import MIB
from nas.alerts import Alerts


def run(nas):
    nas.run("systemctl stop braid-monitor.timer")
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
    nas.files.verify()

"""A card that claims Wake-on-LAN and will not turn it on is never taken for armed."""

#: nic = "e1000"
#: units = false
#: config.auto_suspend.wol_interface = "wol0"
#: cost = 10


def run(nas):
    nas.run("ethtool wol0").says("Supports Wake-on: umbg")
    nas.braid("wol-arm", code=1).says("driver of wol0 refuses")
    nas.braid("wol-ready", code=1).says("supported but off")

    # Without the privilege to ask, the answer is unknown, which is not ready either.
    nas.run("setpriv --bounding-set -net_admin braid wol-ready", code=1).says("unknown", "as root")

    nas.write("/run/empty.json", "{}")
    nas.braid("--config /run/empty.json wol-ready", code=2).says("wol_interface is not set")

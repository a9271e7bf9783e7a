"""A dead disk is named with the port where it was last, also after it has been moved."""

#: pool = 2
#: locked = true
#: cost = 10

from nas.alerts import Alerts
from nas.nas import STATE


def ports(nas):
    return {disk["name"]: disk["port"] for disk in nas.status()["disks"]}


def run(nas):
    b = nas.disks["b"]
    nas.write(f"{STATE}/ports.json", "{")
    nas.unlock()
    assert nas.out(f"cat {STATE}/ports.json.corrupt") == "{"
    first = ports(nas)["b"]
    assert first.startswith(f"SCSI address 0:{b.port}:0 "), first

    nas.pull(b)
    assert ports(nas)["b"] == first
    nas.braid("status").says(f"it was last seen at {first}")
    assert Alerts(nas).shown()["missing_device"]["port"] == first
    nas.braid("ack").says(f"is missing; it was last seen at {first}")

    # No command runs while it is in its new port.
    nas.replug(b)
    second = f"SCSI address 0:{b.port}:0 "
    nas.pull(b)
    assert ports(nas)["b"].startswith(second) and not first.startswith(second)
    nas.files.verify()

"""status --smart reads a SATA, a SCSI and an NVMe disk, and calls a failing one failing."""

#: sata = true
#: cost = 35

from nas import CHEAP_KDF, GIB, PASS, images
from nas.machine import qmp

NVME = "/dev/disk/by-id/nvme-QEMU_NVMe_Ctrl_SN-nvme"


def plug_nvme(nas):
    image = nas.machine.state_dir / "nvme.img"
    images.create(image, 2 * GIB)
    qmp(nas.machine, "blockdev-add", {"driver": "file", "node-name": "m2", "filename": str(image)})
    card = {"driver": "nvme", "id": "nvme", "drive": "m2", "serial": "SN-nvme"}
    qmp(nas.machine, "device_add", card)
    nas.run(f"udevadm wait --settle --timeout=300 {NVME}")


def smart(nas):
    return {
        disk["name"]: disk["smart"] for disk in nas.braid("status --smart --json").json()["disks"]
    }


def run(nas):
    plug_nvme(nas)
    disks = f"{nas.disks['sata'].spec} {nas.plug('scsi').spec} nvme={NVME}"
    nas.braid(f"add {disks} --yes {PASS} {CHEAP_KDF}")
    assert all(disk["smart"] is None for disk in nas.status()["disks"])

    found = smart(nas)
    for name in ("sata", "nvme"):
        assert found[name]["health"] == "passed", found
        assert 20 < found[name]["temperature_celsius"] < 60, found
        assert found[name]["power_on_hours"] is not None, found
    # QEMU's SCSI disk has SMART off, and smartctl calls that a pass.
    assert found["scsi"]["health"] == "unknown" and found["scsi"]["notes"], found

    unreliable = {
        "path": "/machine/peripheral/nvme",
        "property": "smart_critical_warning",
        "value": 4,
    }
    qmp(nas.machine, "qom-set", unreliable)
    assert smart(nas)["nvme"]["health"] == "failing"
    nas.braid("status --smart").says("ATTENTION", "SN-nvme", "braid replace --old nvme", "°C")
    nas.braid("metrics --smart").says('health="failing"', "braid_disk_temperature_celsius")
    nas.braid("doctor", code=1).says("says that it is failing")

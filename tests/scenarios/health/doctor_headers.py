"""Doctor finds a half-damaged header, a lost label and bad backups, and its commands mend them."""

#: pool = 2
#: cost = 12

from nas import KIB
from nas.doctor import Findings


def header(disk):
    with disk.image.open("rb") as image:
        return image.read(32 * KIB)


def run(nas):
    a, b = nas.disks.values()
    nas.run(f"cryptsetup config --label other {b}; udevadm settle")
    nas.run("rm /var/lib/braid/luks-headers/braid-a.luksheader")
    a.corrupt(16 * KIB)

    damaged = header(a)
    found = Findings(nas, code=1)
    assert header(a) == damaged, "doctor repaired the header unasked"
    faults = [
        (check["name"], check["status"]) for check in found.checks if "header" in check["name"]
    ]
    assert sorted(faults) == [
        (name, status) for name in ("header_backups", "headers") for status in ("fail", "warn")
    ], found.checks

    found.obey("headers", "header_backups")
    assert {"headers", "header_backups", "key_slots"} <= Findings(nas).names("ok")
    nas.files.verify()

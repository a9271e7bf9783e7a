"""A damaged backup is noticed and spoils no copy, and copies alone bring a pool back."""

#: pool = 2
#: units = false
#: cost = 25

from nas import PASS
from nas.keys import BACKUPS, OLD, opened_by
from nas.nas import STATE

COPIES = "/root/copies"


def run(nas):
    nas.braid(f"header backup {COPIES}")
    nas.lock()
    backup = f"{BACKUPS}/braid-b.luksheader"
    nas.run(f"dd if=/dev/urandom of={backup} bs=4k seek=10 count=4 conv=notrunc status=none")
    nas.braid(f"header backup {COPIES} --yes", code=1).says("one of them is damaged")
    assert opened_by(nas, OLD, f"{COPIES}/*") == [True, True]

    nas.unlock().says("are damaged")
    nas.braid("monitor", code=1).says("damaged key slot")
    nas.braid(f"key verify {PASS}", code=1).says("DOES NOT OPEN")
    nas.run(f"mv {backup} /root/")
    nas.unlock()
    nas.braid(f"key verify {PASS}")

    nas.lock()
    nas.run(f"rm -r {STATE}/*; wipefs -aq {' '.join(map(str, nas.disks.values()))}; udevadm settle")
    nas.braid("discover --write", code=1).says("braid header restore")
    for name, disk in nas.disks.items():
        restore = f"header restore {name} --from {COPIES}/braid-{name}.luksheader --yes {PASS}"
        nas.braid(restore, code=1).says("--disk")
        nas.braid(f"{restore} --disk {disk}")
    nas.braid("discover --write")
    nas.unlock()
    nas.files.verify()

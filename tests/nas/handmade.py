"""A pool made with the stock tools, as someone who comes to braid would have it."""

from .disks import Disk
from .nas import PASSPHRASE, Nas


def make_pool_by_hand(nas: Nas, *names: str) -> list[Disk]:
    """Leaves it locked, with the file `photo` on it and no state directory."""
    disks = nas.plug_many(*names)
    cryptsetup = f"echo {PASSPHRASE} | cryptsetup"
    for disk in disks:
        nas.run(
            f"{cryptsetup} luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000"
            f" --label braid-{disk.name} {disk}; {cryptsetup} open {disk} braid-{disk.name}"
        )
    mappers = " ".join(disk.mapper for disk in disks)
    nas.run(f"mkfs.btrfs -q -d raid1 -m raid1 {mappers}")
    nas.run(f"mount --mkdir {disks[0].mapper} {nas.mount}")
    nas.files.store("photo")
    nas.run(f"umount {nas.mount}; udevadm settle")
    for disk in disks:
        nas.run(f"cryptsetup close braid-{disk.name}")
    return disks

"""The guide adopts a pool on partitions, with LUKS1, two passphrases and unmirrored data."""

#: only = "debian"
#: cost = 45

from nas import PASS, PASSPHRASE
from nas.keys import CHEAP
from nas.manual import Owner

OTHER = "the other passphrase"


def make_old_pool(nas):
    top, bottom = disks = nas.plug_many("top", "bottom")
    for disk in disks:
        nas.partition(disk, r"label: gpt\n,100M\n,")
    first, second = f"{top}-part2", f"{bottom}-part2"
    for path, version, secret, name in (
        (first, "luks2", PASSPHRASE, "old1"),
        (second, "luks1", OTHER, "old2"),
    ):
        cryptsetup = f"echo {secret} | cryptsetup"
        nas.run(f"udevadm wait {path}; {cryptsetup} luksFormat --type {version} {CHEAP} {path}")
        nas.run(f"{cryptsetup} open {path} {name}")
    nas.run(
        "mkfs.btrfs -q -d single -m raid1 /dev/mapper/old1 /dev/mapper/old2;"
        " mount --mkdir /dev/mapper/old1 /mnt/old; btrfs subvolume create /mnt/old/@data;"
        " btrfs subvolume set-default /mnt/old/@data"
    )
    nas.files.root = "/mnt/old/@data"
    nas.files.store("photo")
    nas.files.root = f"{nas.mount}/@data"
    return first, second


def run(nas):
    owner = Owner(nas)
    first, second = make_old_pool(nas)
    one, two = {"/dev/disk/by-id/ata-…1": first}, {"/dev/disk/by-id/ata-…2": second}
    owner.follow("adopting.md#close-it")
    owner.follow("adopting.md#convert-luks1", two)
    owner.follow("adopting.md#name-the-disks", one | two)
    nas.unlock(code=1).says("wrong passphrase for bottom")
    owner.follow("adopting.md#give-them-one-passphrase", secrets=[OTHER])
    owner.follow("adopting.md#unlock-it").says("DEGRADED", "data single")
    assert nas.out(f"stat -c '%G %a' {nas.mount} {nas.files.root}") == "storage 2770\nroot 755"
    owner.follow("adopting.md#mirror-it")
    nas.braid("status").says("HEALTHY", "data RAID1")
    nas.braid("scrub start --wait")

    # The quick rejoin writes underneath btrfs, here behind a header of an unusual size.
    bottom = nas.disks["bottom"]
    nas.files.store("database", nocow=True)
    nas.pull(bottom)
    assert nas.disk_states()["bottom"] == "missing"
    nas.files.store("database", nocow=True)
    nas.replug(bottom)
    nas.run(f"udevadm wait --settle {second}")
    nas.braid(f"rejoin bottom --yes {PASS}")
    nas.braid("ack")

    nas.lock()
    nas.run(f"dd if=/dev/zero of={second} bs=1M count=1 conv=fsync; udevadm settle")
    nas.braid(f"header restore bottom --yes {PASS}")
    nas.run("udevadm settle")
    nas.unlock()

    owner.follow("adopting.md#on-partitions", owner.new_disk("top", "whole"))
    status = nas.status()
    assert status["status"] == "intact"
    paths = {disk["name"]: disk["by_id"] for disk in status["disks"]}
    assert paths == {"top": nas.disks["whole"].path, "bottom": second}

    # The member that is left on its partition holds everything.
    nas.lock()
    nas.pull(nas.disks["whole"])
    nas.unlock("--read-only")
    nas.files.verify()

"""A disk in use is refused even with --wipe, and one that holds anything without it. No byte changes."""

#: units = false
#: cost = 20

import re

from nas import GIB


def run(nas):
    blank, mounted, swap, lvm, raid, mapped, split = nas.plug_many(
        "blank", "mounted", "swap", "lvm", "raid", "mapped", "split", size=GIB
    )
    # Read-only, or idle, so that only braid could be the one to change them.
    nas.run(f"mkfs.ext4 -q {mounted}; mkdir /run/one; mount -o ro {mounted} /run/one")
    nas.run(f"mkswap {swap}; swapon {swap}")
    nas.run(f"vgcreate old {lvm}; lvcreate -qy -Zn -Wn -L 8M -n photos old")
    nas.run(f"mdadm --create /dev/md0 --run -l 1 -n 2 --bitmap=none {raid} missing")
    nas.run("mdadm --readonly /dev/md0")
    nas.run(f"dmsetup create other --table '0 2048 linear {mapped} 0'")
    nas.partition(split, ",64M")
    nas.run(f"mkfs.ext4 -q {split}-part1; mkdir /run/two; mount -o ro {split}-part1 /run/two")

    causes = [
        (mounted, "/run/one"),
        (swap, "as swap"),
        (lvm, "old-photos"),
        (raid, "md0"),
        (mapped, "other"),
        (split, "/run/two"),
    ]
    with nas.unchanged(*nas.disks.values()):
        for disk, cause in causes:
            nas.add(blank, disk, flags="--wipe", code=1).says(cause)

    nas.run(f"umount /run/one /run/two; swapoff {swap}; dmsetup remove --retry other")
    kdf = "--pbkdf pbkdf2 --pbkdf-force-iterations 1000"
    nas.run(f"echo other | cryptsetup luksFormat {kdf} {mapped}")
    contents = {
        "ext4": mounted,
        "swap signature": swap,
        "LUKS": mapped,
        "dos partition table": split,
    }
    with nas.unchanged(blank, *contents.values()):
        for found, disk in contents.items():
            nas.add(blank, disk, code=1).says("not blank", found, "--wipe")
        # One --wipe would erase them all.
        refusal = nas.add(blank, *contents.values(), code=1).says(*contents, "all of them")
        assert re.search(r"partition 1 of [\d.]+ .iB with ext4", refusal.err), refusal.err

"""Striped pools are adopted and mirrored, and a disk that was LUKS1 needs a larger successor."""

#: units = false
#: full = true
#: cost = 45

from nas import CHEAP_KDF, GIB, MIB, PASS, PASSPHRASE
from nas.advice import follow_advice

CRYPTSETUP = f"echo {PASSPHRASE} | cryptsetup"


def adopt(nas, profile):
    disks = nas.plug_many(f"{profile}a", f"{profile}b")
    for disk in disks:
        nas.run(
            f"{CRYPTSETUP} luksFormat --type luks1 --pbkdf-force-iterations 1000 {disk};"
            f" udevadm settle; cryptsetup -q convert --type luks2 {disk};"
            f" cryptsetup config --label braid-{disk.name} {disk};"
            f" {CRYPTSETUP} open {disk} {disk.name}"
        )
    a, b = (f"/dev/mapper/{disk.name}" for disk in disks)
    nas.run(f"mkfs.btrfs -q -d {profile} -m {profile} {a} {b}; mount --mkdir {a} /mnt/old")
    nas.files.root = "/mnt/old"
    nas.files.store("photo")
    nas.files.root = nas.mount
    nas.run(f"umount /mnt/old; udevadm settle; cryptsetup close {a}; cryptsetup close {b}")
    nas.braid("discover --write --expect-count 2")
    nas.unlock()
    nas.braid("status").says(f"data {profile}")
    if profile == "raid5":
        nas.braid("status").says("ATTENTION", "can lose data in a power cut")
        assert follow_advice(nas)
    else:
        nas.braid("redundancy --data 2 --yes").says("not yet stored as two copies")
    nas.braid("status").says("HEALTHY", "data RAID1, metadata RAID1")
    nas.files.verify()
    return disks


def run(nas):
    for profile in ("raid0", "raid5"):
        disks = adopt(nas, profile)
        nas.lock()
        nas.pull(*disks)
        nas.run("rm -r /var/lib/braid")

    old, _ = adopt(nas, "raid10")
    replace = f"replace --old {old.name} --yes {PASS} {CHEAP_KDF} --new"
    nas.braid(f"{replace} {nas.plug('same').spec}", code=1).says("is smaller than")
    nas.braid(f"{replace} {nas.plug('larger', 2 * GIB + 14 * MIB).spec}")
    assert nas.status()["status"] == "intact"
    nas.files.verify()

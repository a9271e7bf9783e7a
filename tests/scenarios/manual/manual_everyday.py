"""The README and the guides to a pool that is well, and with --full those to getting back in."""

#: only = "debian"
#: config.snapshots.enable = true
#: cost = 35

from nas import FULL, PASSPHRASE
from nas.manual import Owner

NEW = "a new passphrase"


def get_back_in(nas, owner, top, bottom):
    nas.lock()
    nas.run(f"dd if=/dev/zero of={bottom} bs=1M count=1 conv=fsync; udevadm settle")
    owner.follow("headers.md#restore")
    nas.wait_for_unit("braid-scrub.service", "inactive")

    nas.lock()
    sdb, sdc = {"/dev/sdb": top}, {"/dev/sdc": bottom}
    owner.follow("rescue.md#1-find-the-disks-and-see-which-are-current", sdb).says('"absent":{}')
    with nas.unchanged(top, bottom):
        owner.follow("rescue.md#2-open-and-mount-writing-nothing", sdb | sdc)
        nas.files.verify("/mnt")
        owner.follow("rescue.md#3-close")
    for disk in (top, bottom):
        nas.run(f"echo {PASSPHRASE} | cryptsetup open {disk} {disk.name}")
    owner.follow("rescue.md#writing")
    nas.run("touch /mnt/written")
    owner.follow("rescue.md#3-close")

    nas.run("find /var/lib/braid -mindepth 1 -delete")
    owner.follow("new-machine.md")
    owner.follow("keys.md#change-the-passphrase", secrets=[PASSPHRASE, NEW, NEW])
    nas.run(f"echo {NEW} | braid key verify --passphrase-stdin")


def run(nas):
    owner = Owner(nas)
    nas.run(f"chattr -i {nas.mount}; touch {nas.mount}/stray")
    owner.follow("README.md", owner.new_disk("top", "top") | owner.new_disk("bottom", "bottom"))
    top, bottom = nas.disks["top"], nas.disks["bottom"]
    nas.run(f"mkdir {nas.mount}/letters")
    nas.files.store("letters/tax.odt")

    owner.follow("sharing.md#the-bare-mount-point")
    nas.run("[ -e /root/hidden/stray ]")
    owner.follow("unlocking.md")
    owner.follow("checking.md#status").says("HEALTHY")
    owner.follow("checking.md#doctor")
    owner.follow("history.md").says("the pool was unlocked")
    owner.follow("without-root.md", {"braid tui": ""}).says("HEALTHY", "braid_probe_success 1")
    owner.follow("scrubbing.md").says("Next due")
    owner.follow("which-disk.md#list-the-disks").says(top, bottom)
    owner.follow("which-disk.md#light-a-disk-up", {"bottom": "bottom --seconds 1"})

    nas.braid("snapshot create")
    nas.run(f"rm {nas.mount}/letters/tax.odt")
    owner.follow("snapshots.md#get-a-file-back")
    nas.files.verify()

    stick = nas.plug_usb_key()
    nas.run(f"mkfs.vfat -I -n BRAIDKEY {stick}; udevadm wait /dev/disk/by-label/BRAIDKEY")
    owner.follow("auto-unlock.md#a-usb-key")
    assert {key["kind"] for key in nas.status()["keys"]} == {"passphrase", "key_file"}

    nas.run(f"mount --mkdir {stick} /mnt/stick")
    owner.follow("headers.md#keep-a-copy")
    nas.run("[ -s /mnt/stick/headers/braid-bottom.luksheader ]; umount /mnt/stick")
    if FULL:
        get_back_in(nas, owner, top, bottom)
    nas.files.verify()

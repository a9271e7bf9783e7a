"""A pool locked on purpose stays locked through a deployment, even with its key plugged in."""

#: pool = 2
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: variants.changed.lock_systemd_stop_deadline_secs = 123
#: cost = 50

from nas import PASS
from nas.lifecycle import start_targets_again


def run(nas):
    # Uses up this boot's one attempt, where the units were installed after the boot.
    start_targets_again(nas)
    key = nas.plug_usb_key()
    nas.run(f"mkfs.vfat -I {key}; mkdir /run/stick; mount {key} /run/stick")
    nas.braid(f"enroll /run/stick --generate {PASS}")
    nas.run("umount /run/stick; systemctl start braid-pool.target")
    nas.lock()
    assert nas.unit_state("braid-pool.target") == "inactive"

    nas.switch("changed")
    start_targets_again(nas)
    assert nas.mappers() == []

    nas.run("systemctl start braid-auto-unlock")
    nas.files.verify()

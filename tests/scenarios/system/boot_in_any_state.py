"""Cold boots with no pool.json, a corrupt one, no key, one disk dead, all dead, and all healthy."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 10
#: waits = true
#: cost = 200

from nas import FULL, PASS
from nas.boots import boot_unhindered
from nas.lifecycle import assert_locked, assert_unlocked
from nas.records import POOL_JSON
from nas.sticks import STICK, UNIT, assert_ended_cleanly, on_stick


def run(nas):
    a, b = nas.disks.values()
    stick = nas.plug_usb_key()
    nas.run(f"mkfs.ext4 -q {stick}")
    on_stick(nas, stick, f"braid enroll {STICK} --generate {PASS}")

    def reboot(*phrases, pull=(), replug=()):
        nas.run("sync")
        nas.cut_power()
        nas.pull(*pull)
        nas.replug(*replug)
        boot_unhindered(nas)
        nas.wait_until(f"! systemctl list-jobs | grep {UNIT}")
        assert_ended_cleanly(nas, nas.journal(f"-b -u {UNIT}"), *phrases)

    def reboot_if_full(*phrases, pull=()):
        if FULL:
            reboot(*phrases, pull=pull)
            return
        nas.pull(*pull)
        nas.run(f"systemctl start {UNIT}")
        assert_ended_cleanly(nas, nas.journal(f"-b -u {UNIT} --cursor-file /run/cursor"), *phrases)

    nas.run(f"rm {POOL_JSON}")
    reboot_if_full("stays locked", "there is no pool.json")
    nas.write(POOL_JSON, '{"disks": {"')
    reboot_if_full("stays locked", "braid discover --write")

    # With pool.json still corrupt, the key and the mount point go too.
    nas.run(f"chattr -i {nas.mount}; rmdir {nas.mount}")
    reboot("stays locked", "is absent", pull=[stick])
    assert_locked(nas)
    nas.run(f"touch {nas.mount}/backup", code=1).says("not permitted")
    nas.replug(stick)
    nas.braid("discover --write")

    # alert_dead_after_power_cut boots with one disk dead.
    reboot_if_full("stays locked", b.serial, "--allow-degraded", pull=[b])
    assert not nas.mappers()
    reboot("stays locked", "no disk of the pool", pull=[a])
    reboot("The pool is unlocked", replug=[b, a])
    assert nas.status()["status"] == "intact"
    assert_unlocked(nas)

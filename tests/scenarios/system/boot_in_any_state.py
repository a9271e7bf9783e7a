"""Cold boots with no pool.json, a corrupt one, one disk dead, all dead, and all healthy."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 10
#: waits = true
#: cost = 160

from nas import FULL, PASS
from nas.boots import boot_unhindered
from nas.lifecycle import assert_unlocked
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

    nas.run(f"rm {POOL_JSON}")
    if FULL:
        reboot("stays locked", "there is no pool.json")
    else:
        # The next boot, too, has no pool.json that it could use.
        nas.run(f"systemctl start {UNIT}")
        assert_ended_cleanly(
            nas, nas.journal(f"-u {UNIT}"), "stays locked", "there is no pool.json"
        )
    nas.write(POOL_JSON, '{"disks": {"')
    reboot("stays locked", "braid discover --write")
    nas.braid("discover --write")

    reboot("stays locked", b.serial, "--allow-degraded", pull=[b])
    assert not nas.mappers()
    reboot("stays locked", "no disk of the pool", pull=[a])
    reboot("The pool is unlocked", replug=[b, a])
    assert nas.status()["status"] == "intact"
    assert_unlocked(nas)

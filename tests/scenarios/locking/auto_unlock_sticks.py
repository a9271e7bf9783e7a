"""Auto-unlock reads vfat, exfat and ext4 sticks without writing to them, and can be started again."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 1
#: variants.degraded.auto_unlock.allow_degraded = true
#: cost = 60

from nas import PASS
from nas.lifecycle import assert_locked, assert_unlocked
from nas.sticks import KEY, STICK, UNIT, assert_ended_cleanly, on_stick


def start(nas, *phrases):
    nas.run(f"systemctl start {UNIT}")
    assert_ended_cleanly(nas, nas.journal(f"-u {UNIT} --cursor-file /run/cursor"), *phrases)


def run(nas):
    start(nas, "stays locked", "is absent")
    stick = nas.plug_usb_key()
    start(nas, "stays locked", "no vfat, exfat or ext4")
    assert_locked(nas)

    for kind in ("vfat", "exfat", "ext4"):
        nas.run(f"wipefs -qa {stick}; mkfs.{kind} {stick}")
        make = f"braid enroll {STICK} --generate {PASS}; cp {KEY} /root"
        on_stick(nas, stick, make if kind == "vfat" else f"cp /root/braid.key {KEY}")
        untouched = stick.digest()
        start(nas, "The pool is unlocked")
        assert stick.digest() == untouched
        assert_unlocked(nas)
        nas.lock()

    # The link leads to the right key, so only the defence keeps the pool locked.
    on_stick(nas, stick, f"ln -sf /root/braid.key {KEY}")
    start(nas, "stays locked", "is a symlink")
    assert_locked(nas)
    on_stick(nas, stick, f"rm {KEY}; head -c 4096 /dev/urandom >{KEY}")
    start(nas, "stays locked", "wrong key file")
    assert_locked(nas)
    on_stick(nas, stick, f"cp /root/braid.key {KEY}")

    # Nobody is there to agree to a pool without redundancy, unless the configuration does.
    nas.pull(nas.disks["b"])
    nas.unlock("--allow-degraded")
    nas.lock()
    start(nas, "stays locked", "degraded")
    assert_locked(nas)
    nas.switch("degraded")
    start(nas, "The pool is unlocked")
    assert_unlocked(nas)

"""Auto-unlock at boot: the key present, absent, wrong and a symlink. None ends with a failed unit.

A boot goes the same way whatever keeps the pool locked, so only a full run boots for each cause.
"""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 10
#: full = true
#: cost = 55

from nas import FULL, PASS
from nas.lifecycle import assert_locked, assert_unlocked
from nas.sticks import KEY, STICK, UNIT, assert_ended_cleanly, on_stick


def auto_unlock(nas, *phrases, boot=True):
    if boot:
        nas.run("sync")
        nas.cut_power()
        nas.boot()
    else:
        nas.run(f"systemctl start {UNIT}")
    nas.wait_until(f"! systemctl list-jobs | grep {UNIT}")
    # The cursor keeps out what an earlier start in the same boot said.
    assert_ended_cleanly(nas, nas.journal(f"-b -u {UNIT} --cursor-file /run/cursor"), *phrases)
    assert nas.out("systemctl list-units --failed --no-legend 'braid*'") == ""
    assert nas.unit_state("multi-user.target") == "active"


def run(nas):
    stick = nas.plug_usb_key()
    nas.run(f"mkfs.ext4 -q {stick}")
    # The link leads to the right key, so only the defence keeps the pool locked.
    enroll = f"braid enroll {STICK} --generate {PASS}"
    on_stick(nas, stick, f"{enroll}; mv {KEY} /root; ln -s /root/braid.key {KEY}")
    auto_unlock(nas, "stays locked", "is a symlink", boot=FULL)
    assert_locked(nas)

    on_stick(nas, stick, f"rm {KEY}; head -c 4096 /dev/urandom >{KEY}")
    auto_unlock(nas, "stays locked", "wrong key file", boot=FULL)
    assert_locked(nas)

    on_stick(nas, stick, f"cp /root/braid.key {KEY}")
    nas.pull(stick)
    nas.run(f"chattr -i {nas.mount}; rmdir {nas.mount}")
    auto_unlock(nas, "stays locked", "is absent")
    assert_locked(nas)
    nas.run(f"touch {nas.mount}/backup", code=1).says("not permitted")

    nas.replug(stick)
    # boot_in_any_state ends with the same boot.
    auto_unlock(nas, "The pool is unlocked", boot=FULL)
    assert_unlocked(nas)

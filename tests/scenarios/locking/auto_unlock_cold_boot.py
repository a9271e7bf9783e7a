"""Four real boots: the key present, absent, wrong and a symlink. None ends with a failed unit."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 10
#: cost = 170

from nas import PASS
from nas.lifecycle import assert_locked, assert_unlocked
from nas.sticks import KEY, STICK, UNIT, assert_ended_cleanly, on_stick


def boot(nas, *phrases):
    nas.run("sync")
    nas.cut_power()
    nas.boot()
    nas.wait_until(f"! systemctl list-jobs | grep {UNIT}")
    assert_ended_cleanly(nas, nas.journal(f"-b -u {UNIT}"), *phrases)
    assert nas.out("systemctl list-units --failed --no-legend 'braid*'") == ""
    assert nas.unit_state("multi-user.target") == "active"


def run(nas):
    stick = nas.plug_usb_key()
    nas.run(f"mkfs.ext4 -q {stick}")
    # The link leads to the right key, so only the defence keeps the pool locked.
    enroll = f"braid enroll {STICK} --generate {PASS}"
    on_stick(nas, stick, f"{enroll}; mv {KEY} /root; ln -s /root/braid.key {KEY}")
    nas.run(f"chattr -i {nas.mount}; rmdir {nas.mount}")
    boot(nas, "stays locked", "is a symlink")
    assert_locked(nas)
    nas.run(f"touch {nas.mount}/backup", code=1).says("not permitted")

    on_stick(nas, stick, f"rm {KEY}; head -c 4096 /dev/urandom >{KEY}")
    boot(nas, "stays locked", "wrong key file")
    assert_locked(nas)

    on_stick(nas, stick, f"cp /root/braid.key {KEY}")
    nas.pull(stick)
    boot(nas, "stays locked", "is absent")
    assert_locked(nas)

    nas.replug(stick)
    boot(nas, "The pool is unlocked")
    assert_unlocked(nas)

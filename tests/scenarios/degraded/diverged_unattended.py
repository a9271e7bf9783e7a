"""Auto-unlock waits for a slow disk and may go on without one, but never chooses between halves."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 200
#: config.auto_unlock.allow_degraded = true
#: cost = 50

from nas import PASS
from nas.alerts import LATCH, Alerts
from nas.records import as_new_machine, went_on_without, write_degraded
from nas.sticks import STICK, UNIT, assert_ended_cleanly, on_stick


def run(nas):
    a, b = nas.disks.values()
    stick = nas.plug_usb_key()
    nas.run(f"mkfs.ext4 -q {stick}")
    on_stick(nas, stick, f"braid enroll {STICK} --generate {PASS}")

    def auto_unlock(*phrases):
        nas.run(f"systemctl start {UNIT}")
        assert_ended_cleanly(nas, nas.journal(f"-b -u {UNIT}"), *phrases)
        nas.settle()

    nas.pull(b)
    nas.run(f"systemctl start --no-block {UNIT}")
    nas.wait_for(lambda: "Waiting for b" in nas.journal(f"-b -u {UNIT}"))
    nas.replug(b)
    auto_unlock()
    assert nas.status()["status"] == "intact"

    # The loose cable. A disk that is known to be stale is not waited for.
    nas.pull(b)
    nas.wait_for(lambda: went_on_without(nas, a) == ["b"])
    nas.files.store("on-a")
    nas.lock()
    auto_unlock("degraded, with no redundancy")
    nas.lock()

    nas.pull(a)
    nas.replug(b)
    as_new_machine(nas)
    write_degraded(nas, "on-b")
    nas.replug(a)
    with nas.unchanged(a, b, but=LATCH):
        auto_unlock("stays locked", "have diverged")
    assert "have diverged" in Alerts(nas).shown()["auto_unlock_failed"]["detail"]

    nas.unlock("--keep a --yes")
    del nas.files.hashes["on-b"]
    nas.files.verify()

"""A balance that a power cut left paused does not keep a read-only pool from locking."""

#: pool = 1
#: units = false
#: cost = 15

from nas import MIB


def run(nas):
    a = nas.disks["a"]
    nas.run(f"fallocate -l 384M {nas.mount}/ballast; sync")
    a.throttle(3 * MIB)
    nas.spawn(f"btrfs balance start --full-balance {nas.mount}")
    nas.wait_until("dmesg | grep 'relocating block group'")
    nas.cut_power()
    nas.power_on()

    with nas.unchanged(a):
        nas.unlock("--read-only")
        assert nas.out("cat /sys/fs/btrfs/*/exclusive_operation") == "balance paused"
        nas.files.verify()
        nas.lock()

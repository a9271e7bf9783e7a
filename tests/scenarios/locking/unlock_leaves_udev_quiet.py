"""Each disk that an unlock opens is announced once, and a mount by hand still finds them all."""

#: pool = 4
#: locked = true
#: cost = 15

from nas.nas import PASSPHRASE_FILE


def run(nas):
    nas.run("udevadm verify /etc/udev/rules.d/*braid*")
    events = nas.spawn("exec udevadm monitor --kernel --subsystem-match=block")
    events.expect("KERNEL")
    nas.unlock()
    nas.run("udevadm trigger --settle /sys/block/vda")
    events.expect("/block/vda")
    changes = [line for line in events.output().splitlines() if "change" in line and "dm-" in line]
    assert len(changes) == 4, changes
    for name in "abcd":
        nas.wait_for_unit(f"'dev-mapper-braid\\x2d{name}.device'")

    nas.lock()
    for disk in nas.disks.values():
        nas.run(f"head -c -1 {PASSPHRASE_FILE} | cryptsetup open -d - {disk} braid-{disk.name}")
    nas.run(f"mount --mkdir {nas.disks['a'].mapper} /run/by-hand")
    nas.files.verify("/run/by-hand")

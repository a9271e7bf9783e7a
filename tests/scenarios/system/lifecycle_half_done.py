"""Lock and unlock finish what was half done, and braid-online.service follows the mount."""

#: pool = 2
#: cost = 30

from nas import PASSPHRASE
from nas.lifecycle import ONLINE, assert_locked


def run(nas):
    a, b = nas.disks.values()
    assert nas.unit_state(ONLINE) == "active"
    # Standard input is empty: asking for a passphrase would fail.
    nas.braid("unlock").says("already unlocked")
    nas.run(f"umount {nas.mount}")
    nas.braid("unlock")
    nas.settle()
    nas.files.verify()

    nas.run(f"umount {nas.mount}; udevadm settle; cryptsetup close braid-a")
    nas.lock().says("is locked")
    assert_locked(nas)
    with nas.unchanged(a, b):
        nas.lock().says("already locked")
    nas.run(f"systemctl start {ONLINE}")
    assert_locked(nas)

    # Without its shutdown hook the pool is still usable, and the next unlock brings the hook back.
    nas.add_units({f"{ONLINE}.d/fault.conf": "[Unit]\nAssertPathExists=/run/mended\n"})
    nas.run(f"echo {PASSPHRASE} | cryptsetup open {a} braid-a")
    nas.unlock().says("warning", "a shutdown will not lock it")
    assert nas.unit_state(ONLINE) == "inactive"
    nas.files.verify()
    nas.run("touch /run/mended; braid unlock")
    assert nas.unit_state(ONLINE) == "active"

    nas.run(f"systemctl stop {ONLINE}")
    assert_locked(nas)

"""A mapper that a killed cryptsetup left half made keeps the pool from neither unlock nor lock."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 30

from nas import PASS
from nas.changes import assert_whole
from nas.lifecycle import OPENING_CALLS, open_half_way
from nas.nas import PASSPHRASE_FILE


def run(nas):
    a, b = nas.disks.values()
    for call in OPENING_CALLS:
        open_half_way(nas, a, "braid-a", call)
        nas.unlock()
        assert_whole(nas, "ab")
        nas.lock()

    stranger = nas.plug("stranger")
    kdf = "--pbkdf pbkdf2 --pbkdf-force-iterations 1000"
    nas.run(f"cryptsetup luksFormat {kdf} {stranger} <{PASSPHRASE_FILE}")
    open_half_way(nas, stranger, "braid-a", OPENING_CALLS[-1])
    nas.unlock()
    nas.lock()

    open_half_way(nas, a, "braid-a", OPENING_CALLS[-1])
    nas.lock().says("The pool is locked")
    assert nas.out("dmsetup ls") == "No devices found"

    # Somebody's working mapper of that name is not mistaken for a half-made one.
    nas.run("dmsetup create braid-a --table '0 8 error'")
    nas.unlock(code=1).says("already exists")
    nas.run("dmsetup remove --retry braid-a")

    # Killed later, cryptsetup leaves a working mapper whose name udev has yet to put into /dev.
    nas.run(f"cryptsetup open {b} braid-b <{PASSPHRASE_FILE}; udevadm control --stop-exec-queue")
    opening = nas.spawn(f"exec cryptsetup open {a} braid-a <{PASSPHRASE_FILE}")
    nas.wait_until("dmsetup table braid-a | grep crypt")
    opening.signal("KILL")
    unlock = nas.spawn(f"braid unlock {PASS}")
    unlock.expect("mount the pool")
    nas.run(f"test ! -e {a.mapper}; udevadm control --start-exec-queue")
    unlock.wait()
    assert_whole(nas, "ab")

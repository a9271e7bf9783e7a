"""Killed at any step of a new passphrase, an enrolment or a removal, one key opens all disks."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 60

from nas import PASS
from nas.keys import (
    BACKUPS,
    NEW,
    OLD,
    assert_every_disk_has,
    changing,
    kill_at_every_step,
    opened_by,
)

KEY = "--key-file /run/key/braid.key"


def run(nas):
    a, b = nas.disks.values()
    nas.run(
        f"echo 'a new one' >{NEW}; mkdir /run/key; head -c 4096 /dev/urandom >/run/key/braid.key"
    )

    def old_opens_all():
        assert all(opened_by(nas, OLD, a, b))

    def is_enrolled():
        assert_every_disk_has(nas, "passphrase", "key_file")
        nas.braid(f"key verify {KEY}")

    def is_removed():
        assert_every_disk_has(nas, "passphrase")
        assert "opens" not in nas.braid(f"key verify {KEY}", code=1).out

    def one_opens_all():
        assert all(opened_by(nas, OLD, a, b)) or all(opened_by(nas, NEW, a, b))

    def is_changed():
        assert opened_by(nas, OLD, a, b, f"{BACKUPS}/*") == [False] * 4
        assert opened_by(nas, NEW, a, b, f"{BACKUPS}/*") == [True] * 4

    recover = f"recover --yes {PASS}"
    kill_at_every_step(nas, f"enroll /run/key {PASS}", recover, old_opens_all, is_enrolled)
    kill_at_every_step(nas, f"key remove key_file --yes {PASS}", recover, old_opens_all, is_removed)
    recover += f" --new-passphrase-file {NEW}"
    kill_at_every_step(nas, changing(OLD, NEW), recover, one_opens_all, is_changed)
    nas.braid(f"unlock --passphrase-file {NEW}")
    nas.files.verify()

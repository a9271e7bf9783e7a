"""A lost key can be removed. No label, forged or not, costs the key that was to stay."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 35

import json

from nas import PASS
from nas.keys import (
    BACKUPS,
    CHEAP,
    OLD,
    add_by_hand,
    add_recovery_key,
    assert_every_disk_has,
    listed,
    opened_by,
)

PAPER, GUEST = "/root/paper", "/root/guest"


def forge_label(nas, disk, slot, kind):
    label = {"version": 1, "kind": kind, "added_at": "2030-01-01T00:00:00Z"}
    nas.write("/run/token", json.dumps({"type": "braid-key", "keyslots": [slot], "braid": label}))
    nas.run(f"cryptsetup token import --token-id 20 --json-file /run/token {disk}")


def removing(kind, typed=OLD):
    return f"key remove {kind} --yes --passphrase-file {typed}"


def run(nas):
    a, b = nas.disks.values()
    nas.run(f"echo guest >{GUEST}; mkdir /run/key /run/next")
    add_by_hand(nas, a, GUEST)
    nas.braid(removing("key_file"), code=1).says("unknown key", "braid key remove unknown")
    nas.braid(f"enroll /run/key --generate {PASS}")
    assert listed(nas) == {
        "a": {0: "passphrase", 1: "unknown", 2: "key_file"},
        "b": {0: "passphrase", 1: "key_file"},
    }
    nas.braid("key verify --key-file /run/key/braid.key")

    # The passphrase of b is called a key file, beside a slot that opens nothing but has its name.
    forge_label(nas, b, "0", "key_file")
    nas.run(f"cryptsetup luksAddKey --unbound -s 512 -S 9 {CHEAP} {b} <{OLD}")
    with nas.unchanged(a, b):
        nas.braid(removing("key_file"), code=1).says("slot 0 of b", "Nothing was changed")
        nas.braid(removing("key_file", GUEST), code=1).says("wrong passphrase for b")
    nas.run(f"cryptsetup token remove --token-id 20 {b}")
    nas.write("/run/token", '{"type": "other", "keyslots": ["0"]}')
    nas.run(f"cryptsetup token import --token-id 20 --json-file /run/token {b}")
    nas.braid(removing("unknown --slot 0"), code=1).says("would no longer open b")
    nas.run(f"cryptsetup token remove --token-id 20 {b}")

    nas.pull(b)
    nas.braid(removing("key_file"), code=1).says("is missing")
    nas.replug(b)
    nas.braid(removing("key_file")).says("is removed", "An unknown key still opens a and b")
    nas.braid("key verify --key-file /run/key/braid.key", code=1).says("wrong key file")
    assert opened_by(nas, GUEST, a) == [True]
    nas.braid(removing("unknown --slot 9"))
    nas.braid(removing("unknown --disk a"))
    assert opened_by(nas, GUEST, a, f"{BACKUPS}/*") == [False] * 3
    nas.braid(removing("tang")).says("no Tang key to remove")
    nas.braid(f"enroll /run/next --generate {PASS}")

    nas.braid(removing("passphrase"), code=1).says("which would go as the passphrase")
    add_recovery_key(nas, PAPER)
    nas.braid(removing("recovery", PAPER), code=1).says("which would go as the recovery key")
    nas.braid(removing("passphrase", PAPER)).says("no disk can be added")
    assert_every_disk_has(nas, "key_file", "recovery")
    assert "braid key change-passphrase" in nas.status()["next_action"]
    nas.braid(
        "key change-passphrase --yes --key-file /run/next/braid.key"
        f" --new-passphrase-file {OLD} --luks-format-arg=--iter-time=1 --luks-format-arg=--pbkdf=pbkdf2"
    )
    nas.unlock()
    nas.files.verify()

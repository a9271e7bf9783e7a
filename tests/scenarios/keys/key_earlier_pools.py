"""Slot 1 without a label: the key file of an earlier release, or with Argon2 of danneu/braid."""

#: units = false
#: cost = 30

from nas import PASS
from nas.handmade import make_pool_by_hand
from nas.keys import CHEAP, NEW, OLD, changing, listed

KEY = "/run/key/braid.key"
SLOW = "--pbkdf argon2id --pbkdf-memory 32 --pbkdf-force-iterations 4"


def run(nas):
    left, right = make_pool_by_hand(nas, "left", "right")
    nas.braid("discover --write")
    nas.run(f"mkdir /run/key; head -c 4096 /dev/urandom >{KEY}; echo 'a new one' >{NEW}")
    for disk, kdf in (left, CHEAP), (right, SLOW):
        nas.run(f"cryptsetup luksAddKey {kdf} --key-slot 1 {disk} {KEY} <{OLD}")
    assert listed(nas) == {
        "left": {0: "passphrase", 1: "key_file"},
        "right": {0: "passphrase", 1: "unknown"},
    }
    nas.braid(f"unlock --key-file {KEY}")
    assert nas.status()["problems"] == []

    nas.braid(changing(OLD, NEW))
    nas.braid(f"key verify --key-file {KEY}")
    nas.braid("enroll /run/key").says("label slot 1 of right")
    nas.braid(f"key remove key_file --yes --passphrase-file {NEW}")
    assert listed(nas) == {"left": {2: "passphrase"}, "right": {2: "passphrase"}}

    # What is only presumed to be the key file may be anybody's key, and stays.
    nas.run(f"cryptsetup luksAddKey {CHEAP} --key-slot 1 {left} {KEY} <{NEW}; mkdir /run/other")
    nas.braid(changing(NEW, OLD))
    nas.braid(f"enroll /run/other --generate {PASS}").says("slot 1 of left holds a different key")
    assert listed(nas)["left"] == {0: "passphrase", 1: "unknown", 2: "key_file"}
    nas.files.verify()

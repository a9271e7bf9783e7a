"""Enrolment can be repeated after an interruption, and never overwrites a different key."""

#: pool = 2
#: units = false
#: cost = 20

from nas import PASS
from nas.lifecycle import path_with

KEY = "/run/key/braid.key"


def opens(nas, header):
    return nas.ok(f"cryptsetup open --test-passphrase --key-slot 1 --key-file {KEY} {header}")


def run(nas):
    a, b = nas.disks.values()
    nas.run("mkdir /run/key /run/other /run/short; echo hunter2 >/run/short/braid.key")
    generate = "braid enroll /run/key --generate"
    with nas.unchanged():
        nas.braid(f"enroll /run/key {PASS}", code=1).says("no key file", "--generate")
        nas.braid(f"enroll /run/short {PASS}", code=1).says("8 bytes")
        nas.braid(f"enroll {nas.mount} --generate {PASS}", code=1).says("on the pool")
        nas.run(f"echo typo | {generate} --passphrase-stdin", code=1).says("wrong passphrase")
        nas.run(f"{generate} --dry-run").says("luksAddKey", "not a mounted stick")
    assert nas.out("ls -A /run/key") == ""

    node = nas.out(f"realpath {b}")
    path = path_with(nas, "cryptsetup", f"luksAddKey*{node}*", "kill -KILL $PPID; exit")
    nas.run(f"{path} {generate} {PASS}", code=137)
    assert (opens(nas, a), opens(nas, b)) == (True, False)
    assert nas.out(f"stat -c '%s %a' {KEY}") == "4096 400"
    key = nas.out(f"sha256sum {KEY}")
    nas.run(f"{generate} {PASS}")
    assert nas.out(f"sha256sum {KEY}") == key
    for name in "ab":
        assert opens(nas, f"/var/lib/braid/luks-headers/braid-{name}.luksheader")

    nas.lock()
    with nas.unchanged(a, b):
        nas.run(generate).says("already")
        nas.braid(f"enroll /run/other --generate {PASS}", code=1).says("different key")
        nas.run("[ ! -e /run/other/braid.key ]; head -c 4096 /dev/urandom >/run/other/braid.key")
        nas.braid(f"enroll /run/other {PASS}", code=1).says("different key", "never overwritten")
        nas.braid("unlock --key-file /run/other/braid.key", code=1).says("wrong key file")
    nas.braid(f"unlock --key-file {KEY}")
    nas.files.verify()

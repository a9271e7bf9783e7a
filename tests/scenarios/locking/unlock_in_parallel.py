"""Each disk's key is derived once: side by side with two cores, in turn when memory is short."""

#: pool = 2
#: locked = true
#: units = false
#: cores = 2
#: cost = 60

from nas import PASS
from nas.nas import PASSPHRASE_FILE

KDF = "--pbkdf=argon2id --pbkdf-memory=65536 --pbkdf-force-iterations=4 --pbkdf-parallel=1"
# What cryptsetup may need besides its KDF is 64 MiB, so this is room for one and not for two.
ROOM_KIB = 210 * 1024


def openings(nas, first=":"):
    """Unlocks, and returns when each `cryptsetup open` began and ended."""
    real = nas.out("type -P cryptsetup")
    nas.write(
        "/run/wrapped/cryptsetup",
        f'#!/bin/sh\n[ "$1" = open ] || exec {real} "$@"\n'
        f'echo begin >>/run/opens; {first}; {real} "$@" || exit; echo end >>/run/opens\n',
        "755",
    )
    nas.run(f": >/run/opens; PATH=/run/wrapped:$PATH braid unlock {PASS}")
    nas.files.verify()
    nas.lock()
    return nas.out("cat /run/opens").split()


def run(nas):
    nas.run(f"head -c -1 {PASSPHRASE_FILE} >/root/exact")
    for disk in nas.disks.values():
        nas.run(f"cryptsetup luksConvertKey -S 0 -d /root/exact {KDF} {disk}")

    meet = "until [ $(grep -c begin /run/opens) -ge 2 ]; do sleep 0.1; done"
    assert openings(nas, meet) == ["begin", "begin", "end", "end"]

    available = int(nas.out("grep MemAvailable /proc/meminfo").split()[1])
    nas.run("mkdir /run/hog; mount -t tmpfs -o size=100% hog /run/hog")
    nas.run(f"fallocate -l {available - ROOM_KIB}K /run/hog/memory")
    assert openings(nas) == ["begin", "end", "begin", "end"]

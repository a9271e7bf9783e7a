"""A refusal names the disk, its fault, the risk and a next command, and changes nothing."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 30

import re

from nas import KIB, PASS, PASSPHRASE
from nas.records import POOL_JSON, went_on_without


def run(nas):
    a, b = nas.disks.values()

    def refused(*phrases):
        with nas.unchanged(a, b):
            result = nas.unlock(code=2)
        return result.says(f"b (QEMU HARDDISK, serial {b.serial}, {b})", "no redundancy", *phrases)

    b.fail_io()
    refused("is unreadable", "braid unlock --allow-degraded")
    b.heal()

    nas.run(
        f"echo {PASSPHRASE} | cryptsetup luksFormat -q --label braid-b --luks2-keyslots-size 1m"
        f" --pbkdf pbkdf2 --pbkdf-force-iterations 1000 {b}"
    )
    refused("foreign LUKS header", "braid replace --old b")

    b.corrupt(0, 32 * KIB)
    restore = re.search(r"`(braid header restore .*?)`", refused("damaged LUKS header").err)
    nas.run(f"blockdev --flushbufs {b}; {restore[1]} --yes {PASS}")
    nas.unlock()
    nas.files.verify()
    nas.lock()

    nas.pull(a, b)
    nas.unlock("--allow-degraded", code=2).says("no disk of the pool", a.serial, b.serial)
    nas.replug(a)
    refused("is missing", "braid unlock --allow-degraded", "braid replace --old b")

    a.fail_io(reads=False, writes=True)
    with nas.unchanged(a):
        nas.unlock("--allow-degraded", code=1).says("could not record on a", "--read-only")
    assert not nas.mounted()
    a.heal()

    members = nas.run(f"cat {POOL_JSON}").json()["disks"].keys()
    nas.unlock("--allow-degraded").says("degraded, with no redundancy")
    assert nas.run(f"cat {POOL_JSON}").json()["disks"].keys() == members
    assert nas.disk_states() == {"a": "present", "b": "missing"}
    assert went_on_without(nas, a) == ["b"]
    nas.files.verify()

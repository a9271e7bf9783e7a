"""The recovery key is shown once or discarded, opens however it is typed, and is no passphrase."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 45

import re

from nas import CHEAP_KDF, PASS, adding
from nas.alerts import Alerts
from nas.changes import JOURNAL
from nas.keys import (
    BACKUPS,
    NEW,
    OLD,
    add_recovery_key,
    assert_every_disk_has,
    changing,
    listed,
    opened_by,
)
from nas.nas import STATE

FIRST, PAPER, TYPED = "/root/first", "/root/paper", "/root/typed"
ADD = f"key add recovery --yes {PASS}"


def run(nas):
    a, b = nas.disks.values()
    with nas.unchanged(a, b):
        nas.braid(f"{ADD} >/dev/null", code=1).says("cannot be shown", "/dev/null")
    nas.braid(f"{ADD} >/dev/full", code=1).says("discarded")
    nas.run(f"[ ! -e {JOURNAL} ]")
    assert_every_disk_has(nas, "passphrase")
    Alerts(nas).expect("operation_failed")
    nas.braid("ack")

    add_recovery_key(nas, FIRST)
    add_recovery_key(nas, PAPER)
    key = nas.out(f"cat {PAPER}")
    assert re.fullmatch(r"([0-9A-Z]{4}-){7}[0-9A-Z]{4}", key), key
    assert opened_by(nas, FIRST, a, b, f"{BACKUPS}/*") == [False] * 4
    assert opened_by(nas, PAPER, a, b, f"{BACKUPS}/*") == [True] * 4
    assert not nas.ok(f"grep -rqF {key} {STATE}") and key not in nas.journal()

    nas.write(TYPED, key[:-1] + ("2" if key[-1] != "2" else "3"))
    nas.braid(f"unlock --passphrase-file {TYPED}", code=1).says("a character is wrong")
    nas.braid(f"unlock --passphrase-file {FIRST}", code=1).says("wrong recovery key")
    nas.write(TYPED, " " + key.lower().replace("-", "  ", 3).replace("-", "") + "\r\n")
    nas.braid(f"unlock --passphrase-file {TYPED}")

    c = nas.plug("c")
    with nas.unchanged(a, b, c):
        with_key = adding(c).replace(OLD, TYPED)
        nas.braid(with_key, code=1).says("never becomes", "change-passphrase")
        nas.braid(changing(OLD, PAPER), code=1).says("never becomes")
    nas.add(c).says("c will not have the pool's recovery key", "--existing")
    assert "recovery key (not on c)" in nas.braid("status").out
    status = nas.status()
    assert {"kind": "recovery", "lacking_on": ["c"]} in status["keys"], status
    assert "braid key add recovery --existing" in status["next_action"], status
    assert re.search(r'_has_key{disk="c",.*kind="recovery"} 0', nas.braid("metrics").out)
    nas.braid("key list").says("not on c")
    existing = f"{ADD} --existing --recovery-key-file"
    nas.braid(f"{existing} {FIRST}", code=1).says("not the one")
    nas.braid(f"{existing} {TYPED}")
    assert nas.status()["problems"] == []

    # The passphrase is forgotten, and then a disk dies.
    nas.lock()
    nas.pull(c)
    nas.run(f"echo 'a new one' >{NEW}")
    nas.braid(changing(TYPED, NEW), code=1).says("change-passphrase --allow-degraded")
    nas.braid(f"{changing(TYPED, NEW)} --allow-degraded").says("keep the keys that they have")
    assert opened_by(nas, OLD, a, b) == [False, False]
    d = nas.plug("d")
    nas.braid(f"unlock --allow-degraded --passphrase-file {NEW}")
    nas.braid(f"replace --old c --new {d.spec} --yes --passphrase-file {NEW} {CHEAP_KDF}")
    assert sorted(listed(nas)["a"].values()) == ["passphrase", "recovery"]
    nas.files.verify()

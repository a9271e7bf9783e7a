"""Tokens that are junk, doubled, newer or restored from an old backup lose nothing."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 40

import json

from nas import PASS
from nas.records import as_new_machine, put_token, token, went_on_without, write_degraded


def run(nas):
    a, b = nas.disks.values()
    nas.run(f"cryptsetup luksHeaderBackup {a} --header-backup-file /root/whole")
    sound = token(nas, b)

    put_token(nas, b, json.dumps({**sound, "version": 2}))
    with nas.unchanged(a, b):
        nas.unlock("--keep a --yes", code=1).says("version 2", "upgrade braid")

    put_token(nas, b, json.dumps({**sound, "absent": "\x1b[2J"}))
    with nas.unchanged(a, b):
        refusal = nas.unlock("--allow-degraded", code=1).says("token on b is not valid", "--keep")
    assert "\x1b" not in refusal.text

    put_token(nas, b, json.dumps(sound), number=5)
    nas.unlock("--keep b --yes")
    assert nas.status()["status"] == "intact" and token(nas, b) == sound
    nas.run(f"cryptsetup token export --token-id 5 {b}", code=1)

    # The restored header knows of no absence. This machine does, and so do the superblocks.
    nas.lock()
    nas.pull(b)
    write_degraded(nas, "new")
    nas.unlock("--allow-degraded")
    nas.files.store("newer")
    nas.lock()
    nas.run(f"cryptsetup luksHeaderBackup {a} --header-backup-file /root/degraded")
    nas.run(f"cryptsetup luksHeaderRestore -q {a} --header-backup-file /root/whole")
    nas.replug(b)
    nas.unlock(code=2).says("is stale", "braid rejoin b")
    as_new_machine(nas)
    nas.unlock(code=2).says("older than the others", "braid rejoin b")

    # A junk token could hide that b was used alone.
    nas.unlock("--allow-degraded")
    put_token(nas, b, '{"type": "braid", "keyslots": []}')
    with nas.unchanged(b):
        nas.braid(f"rejoin b --yes {PASS}", code=1).says("not valid", "braid unlock --keep a")
    nas.lock()
    nas.unlock("--keep a --yes")
    nas.braid(f"rejoin b --yes {PASS}")

    # The restored header tells of an absence that is over, so a seems to have gone on too.
    nas.lock()
    nas.pull(a)
    write_degraded(nas, "newest")
    nas.replug(a)
    nas.run(f"cryptsetup luksHeaderRestore -q {a} --header-backup-file /root/degraded")
    nas.unlock("--allow-degraded", code=2).says("have diverged", "braid unlock --keep b")
    nas.unlock("--keep b --yes")
    assert (went_on_without(nas, a), went_on_without(nas, b)) == ([], ["a"])
    nas.files.verify()

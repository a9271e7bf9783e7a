"""Killed at any step, a new recovery or sealed key ends as the only one of its kind."""

#: pool = 2
#: locked = true
#: units = false
#: config.auto_unlock.methods = ["tpm2", "tang"]
#: cost = 120

from nas import FULL, PASS
from nas.changes import JOURNAL
from nas.keys import (
    BACKUPS,
    OLD,
    add_recovery_key,
    assert_every_disk_has,
    kill_at_every_step,
    opened_by,
)
from nas.lifecycle import path_with
from nas.sealers import ADD_TANG, ADD_TPM2, add_tang, add_tpm

FIRST, LAST = "/root/first", "/root/last"


def run(nas):
    a, b = nas.disks.values()
    recover, kinds = f"recover --yes {PASS}", ["passphrase", "recovery"]
    add_recovery_key(nas, FIRST)

    def a_shown_key_opens_all():
        nas.run(f"grep -h '^....-' {FIRST} /run/printed | tail -n1 >{LAST}")
        assert all(opened_by(nas, LAST, a, b))

    def only_the_last_opens():
        a_shown_key_opens_all()
        assert opened_by(nas, FIRST, a, b, f"{BACKUPS}/*") == [False] * 4
        assert_every_disk_has(nas, *kinds)

    adding = f"key add recovery --yes {PASS}"
    kill_at_every_step(nas, adding, recover, a_shown_key_opens_all, only_the_last_opens, 3)

    def passphrase_opens_all():
        assert all(opened_by(nas, OLD, a, b))

    def unlocks_by_itself():
        assert_every_disk_has(nas, *kinds)
        nas.braid("auto-unlock").says("The pool is unlocked")
        nas.files.verify()
        nas.lock()

    # Every step of a seal is killed in plan::tests::keys, and is slow with the real clevis.
    def kill_once(command):
        on_b = f"luksAddKey*{nas.out(f'realpath {b}')}*"
        path = path_with(nas, "cryptsetup", on_b, "kill -KILL $PPID; exit")
        nas.run(f"{path} braid {command} >/run/printed", code=137)
        passphrase_opens_all()
        nas.braid(recover)
        nas.run(f"[ ! -e {JOURNAL} ]")
        unlocks_by_itself()

    # The two differ only in what clevis is told.
    for kind, add_sealer, command in [("tang", add_tang, ADD_TANG), ("tpm2", add_tpm, ADD_TPM2)][
        not FULL :
    ]:
        add_sealer(nas)
        nas.braid(command)
        kinds.append(kind)
        if FULL:
            kill_at_every_step(nas, command, recover, passphrase_opens_all, unlocks_by_itself)
        else:
            kill_once(command)

"""`systemctl start braid-pool.target` asks once for all disks, and again after each lock."""

#: pool = 2
#: locked = true
#: cost = 25

from nas import PASSPHRASE
from nas.lifecycle import assert_locked, assert_unlocked

TARGET = "braid-pool.target"


def start(nas, answer):
    terminal = nas.terminal(f"systemctl start {TARGET}")
    terminal.expect("passphrase")
    terminal.type_secret(answer + "\n")
    assert terminal.wait().out.count("Enter the passphrase") == 1


def run(nas):
    # The target only wants the unlock, so it does not fail with it.
    start(nas, "a typo")
    assert nas.unit_state("braid-unlock.service") == "failed"
    assert_locked(nas)

    start(nas, PASSPHRASE)
    assert_unlocked(nas)
    assert nas.unit_state("braid-unlock.service") == "inactive"
    # Nobody is there to answer, so a prompt would never end.
    nas.run(f"systemctl start {TARGET} braid-unlock.service")

    nas.run(f"chown alice:users {nas.mount}; chmod 00777 {nas.mount}")
    nas.lock()
    nas.wait_for_unit(TARGET, "inactive")
    start(nas, PASSPHRASE)
    assert_unlocked(nas)
    assert nas.out(f"stat -c '%U:%G %a' {nas.mount}") == "root:storage 2770"
    log = nas.journal()
    assert "wrong passphrase" in log and PASSPHRASE not in log

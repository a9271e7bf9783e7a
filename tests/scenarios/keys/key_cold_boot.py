"""A boot unlocks by the TPM. With a changed PCR it stays locked until Tang comes up."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.methods = ["tpm2", "tang"]
#: config.auto_unlock.timeout_sec = 120
#: cost = 110

from nas import FULL
from nas.lifecycle import assert_locked, assert_unlocked
from nas.sealers import (
    ADD_TANG,
    ADD_TPM2,
    TANG_SOCKET,
    add_tang,
    add_tpm,
    change_firmware,
    hurry_retries,
)
from nas.sticks import UNIT


def boot(nas):
    nas.run("sync")
    nas.cut_power()
    nas.boot()


def said(nas):
    return nas.journal(f"-b -u {UNIT}")


def run(nas):
    add_tpm(nas)
    add_tang(nas)
    nas.braid(ADD_TPM2)
    nas.braid(ADD_TANG)
    boot(nas)
    nas.wait_until(f"! systemctl list-jobs | grep {UNIT}")
    assert_unlocked(nas)
    assert "Tang" not in said(nas)

    change_firmware(nas)
    hurry_retries(nas)
    if FULL:
        # Sealed to a value that no boot reaches.
        nas.braid(ADD_TPM2)
        boot(nas)
    else:
        nas.lock()
        nas.run(f"systemctl start --no-block {UNIT}")
    assert nas.unit_state("multi-user.target") == "active"
    nas.wait_for(lambda: "Trying again" in said(nas), "both methods to fail")
    assert "a PCR has changed" in said(nas)
    assert_locked(nas)
    nas.run(f"systemctl start {TANG_SOCKET}")
    nas.wait_until(f"findmnt {nas.mount} && ! systemctl list-jobs | grep braid")
    assert_unlocked(nas)
    assert nas.out("systemctl list-units --failed --no-legend 'braid*'") == ""

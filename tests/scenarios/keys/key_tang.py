"""Tang is trusted by its thumbprint, asked again while it is down, and sealed to anew."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.methods = ["tang"]
#: cost = 110

import re

from nas import PASS
from nas.alerts import Alerts
from nas.changes import replacing
from nas.doctor import Findings
from nas.keys import assert_every_disk_has, listed
from nas.lifecycle import assert_locked, assert_unlocked
from nas.sealers import (
    ADD_TANG,
    RETRY,
    TANG,
    TANG_KEYS,
    TANG_SOCKET,
    add_tang,
    auto_unlock,
    hurry_retries,
    tang_program,
    thumbprint,
)
from nas.sticks import UNIT


def run(nas):
    a, b = nas.disks.values()
    nas.braid(ADD_TANG, code=1).says("cannot get the keys of the Tang server")
    add_tang(nas)
    trusted = thumbprint(nas)
    with nas.unchanged(a, b):
        nas.braid(f"{ADD_TANG} --thumbprint -wrong", code=1).says("another thumbprint", trusted)
        nas.run(f"echo no | braid key add tang {TANG} {PASS}", code=1).says(
            trusted, "not confirmed"
        )
    nas.braid(f"{ADD_TANG} --thumbprint {trusted}")

    nas.run(f"systemctl stop {TANG_SOCKET}")
    auto_unlock(nas, "stays locked", "cannot be reached", "Trying again")
    assert_locked(nas)
    Alerts(nas).expect("auto_unlock_failed")
    assert nas.unit_state(RETRY) == "active"
    nas.lock()
    assert nas.unit_state(RETRY) == "inactive", "a timer would unlock what a person has locked"

    hurry_retries(nas)
    nas.run(f"systemctl start {UNIT}")
    nas.wait_for(lambda: nas.journal(f"-u {UNIT}").count("Trying again") >= 3, "another try")
    nas.run(f"systemctl start {TANG_SOCKET}")
    nas.wait_until(f"findmnt {nas.mount} && ! systemctl list-jobs | grep braid")
    assert_unlocked(nas)
    assert nas.unit_state(RETRY) == "inactive"
    nas.braid("ack")

    nas.run(f"{tang_program(nas, 'tangd-rotate-keys')} -d {TANG_KEYS}")
    assert "has new keys" in Findings(nas)["unlock_tang"]["message"]
    nas.run(f"rm {TANG_KEYS}/.*.jwk")
    assert Findings(nas, code=1)["unlock_tang"]["status"] == "fail"
    said = nas.braid(replacing("b", nas.plug("c"))).says("c will not have the pool's Tang key")
    assert listed(nas)["c"] == {0: "passphrase"}
    advice = re.findall("Tang key.*`(.*?)`", said.err)[-1]
    nas.run(f"{advice} --yes {PASS}")
    assert_every_disk_has(nas, "passphrase", "tang")
    nas.lock()
    auto_unlock(nas, "The pool is unlocked")
    assert_unlocked(nas)

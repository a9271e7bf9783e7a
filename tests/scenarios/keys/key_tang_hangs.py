"""A Tang server that never answers is given up on, and keeps nobody from unlocking by hand."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.methods = ["tang"]
#: waits = true
#: cost = 70

from nas.alerts import Alerts
from nas.lifecycle import assert_unlocked
from nas.sealers import ADD_TANG, RETRY, add_tang
from nas.sticks import UNIT, assert_ended_cleanly


def run(nas):
    add_tang(nas)
    nas.braid(ADD_TANG)
    silent = f"[Service]\nExecStart=\nExecStart={nas.out('type -P sleep')} infinity\n"
    nas.add_units({"nas-tang@.service.d/silent.conf": silent})
    nas.run(f"systemctl start --no-block {UNIT}")
    nas.wait_until("pgrep -x curl")
    nas.lock()
    left = nas.ok("pgrep -x curl"), nas.unit_state(UNIT), nas.unit_state(RETRY)
    assert left == (False, "inactive", "inactive"), "it would unlock what a person has locked"

    nas.run(f"systemctl start --no-block {UNIT}")
    nas.wait_until("pgrep -x curl")
    nas.unlock()
    nas.wait_until(f"! systemctl list-jobs | grep {UNIT}")
    assert_ended_cleanly(nas, nas.journal(f"-u {UNIT}"), "no answer within")
    assert not nas.ok("pgrep -x curl")
    Alerts(nas).expect()
    assert_unlocked(nas)

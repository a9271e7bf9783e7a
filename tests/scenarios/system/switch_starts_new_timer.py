"""A timer that is turned on while the pool is unlocked starts without another unlock."""

#: pool = 2
#: config.auto_scrub.enable = false
#: variants.scrubbing.auto_scrub.enable = true
#: cost = 35

from nas.lifecycle import start_targets_again
from nas.scrubs import TIMER


def run(nas):
    before = nas.unit_state("braid-online", "InvocationID")
    nas.switch("scrubbing")
    nas.wait_for_unit(TIMER)
    # `braid install` has started it by itself. A switch has only the targets to go by.
    nas.run(f"systemctl stop {TIMER}")
    start_targets_again(nas)
    assert nas.unit_state(TIMER) == "active"
    assert nas.unit_state("braid-online", "InvocationID") == before
    nas.files.verify()

    nas.lock()
    nas.unlock("--read-only")
    start_targets_again(nas)
    assert [nas.unit_state(unit) for unit in ("braid-online", TIMER)] == ["inactive"] * 2

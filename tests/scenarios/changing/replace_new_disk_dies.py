"""When the new disk fails or vanishes, the old one stays, and --abandon is the way out."""

#: pool = 2
#: units = false
#: waits = true
#: cost = 35

from nas import FULL
from nas.advice import follow_advice
from nas.changes import LIGHT_BALLAST, RECOVER, assert_whole, hurry, replacing, run_into, slow_down


def run(nas):
    c, d = nas.plug_many("c", "d")
    harms = [(d, lambda: nas.pull(d))]
    # alert_operation_fails, too, abandons a new disk that fails its writes.
    if FULL:
        harms.insert(0, (c, lambda: c.fail_io(reads=False, writes=True)))
    for new, harm in harms:
        slow_down(nas, LIGHT_BALLAST)
        job = run_into(nas, replacing("a", new), "rebuild")
        harm()
        assert "has replaced" not in job.wait(1).says("braid recover --abandon").text
        hurry(nas)
        if new is c:
            c.fail_io(reads=True, writes=True)
        nas.braid(RECOVER, code=1).says("--abandon")
        nas.braid(f"{RECOVER} --abandon")
        # Some kernels count the new disk's failed writes against the old one, which is then behind.
        follow_advice(nas)
        assert_whole(nas, "ab")

    nas.lock()
    nas.unlock()
    assert_whole(nas, "ab")

"""After a power cut in an add's balance, recover fails closed and then finishes when told to."""

#: units = false
#: waits = true
#: cost = 60

from nas import FULL, GIB, adding
from nas.changes import JOURNAL, RECOVER, assert_whole, cut_power_during, recover_quickly


def run(nas):
    nas.add(nas.plug("a", 16 * GIB))
    nas.files.store("photo")
    cuts = [("b", "give all the data", "ab")]
    # shutdown_during_balance recovers from this balance too.
    if FULL:
        cuts.append(("c", "spread the data", "abc"))
    for name, step, members in cuts:
        cut_power_during(nas, adding(nas.plug(name, 16 * GIB)), step)
        nas.braid(RECOVER, code=1).says("paused", "--cancel-balance")
        assert nas.ok(f"[ -e {JOURNAL} ]")
        recover_quickly(nas, "--cancel-balance")
        assert_whole(nas, members)

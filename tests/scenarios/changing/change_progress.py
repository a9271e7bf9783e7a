"""A long step shows its progress, stops for Ctrl-C, and outlives its terminal and its pipe."""

#: pool = 2
#: units = false
#: waits = true
#: cost = 70

import re

from nas import PASS
from nas.changes import JOURNAL, RECOVER, assert_whole, hurry, inhibited, replacing, slow_down

FIGURES = r"\d+%,? [\d.]+ \w+ of [\d.]+ MiB, [\d.]+ \w+/s, \d+ \w+ left"


def run(nas):
    c = nas.plug("c")
    slow_down(nas)

    job = nas.spawn(f"exec braid {replacing('a', c)} --progress always")
    job.expect(" left")
    assert re.search(FIGURES, job.output()) and "\x1b" not in job.output()
    assert re.search(FIGURES, nas.braid("status").out)
    nas.braid("remove b --yes", code=1).says("another braid operation is already in progress")
    assert inhibited(nas)
    job.signal("INT")
    job.wait(1).says("safe point", "braid recover")
    assert not inhibited(nas)
    assert nas.out("cat /sys/fs/btrfs/*/exclusive_operation") == "none"
    for refused in ("remove b --yes", f"unlock {PASS}", "discover --write", "enroll /run"):
        nas.braid(refused, code=1).says("unfinished", "braid recover")

    job = nas.spawn(f"exec braid {RECOVER}")
    job.expect("- rebuild")
    nas.wait_until("grep replace /sys/fs/btrfs/*/exclusive_operation")
    job.signal("KILL")
    nas.wait_for(lambda: not inhibited(nas), "the inhibitor to go with braid")

    terminal = nas.terminal(f"braid {RECOVER}")
    terminal.expect("wait for the running device replace")
    terminal.expect(" left")
    assert re.search(r"\[[=> ]+\] +" + FIGURES, terminal.output())
    terminal.hang_up()
    terminal.wait(None)
    assert inhibited(nas)
    hurry(nas)
    nas.wait_until(f"[ ! -e {JOURNAL} ] && flock -n /run/braid-pool.lock true")
    assert_whole(nas, "bc")

    nas.run("braid remove b --yes --progress always 2>&1 | true")
    assert_whole(nas, "c")
    assert not inhibited(nas)

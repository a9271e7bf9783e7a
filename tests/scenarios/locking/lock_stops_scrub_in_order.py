"""A lock stops the scrub's timer, then its trigger, then the scrub, so that none restarts another."""

#: pool = 2
#: cost = 20

import re

from nas.lifecycle import assert_locked
from nas.scrubs import TIMER, UNIT, Scrubs


def run(nas):
    scrubs = Scrubs(nas)
    scrubs.start_slowly()
    nas.run(
        "strace -qf -s 512 -e trace=%network,write,writev -e signal=none -o /run/trace braid lock"
    )
    stops = nas.out("grep StopUnit /run/trace")
    assert re.findall(r"braid-[a-z-]+\.(?:service|timer)", stops) == [
        TIMER,
        "braid-scrub-resume-trigger.service",
        UNIT,
        "braid-online.service",
    ]
    assert_locked(nas)

    scrubs.throttle(None)
    nas.unlock()
    nas.files.verify()

"""A scrub that falls due while the pool is locked, or the machine asleep, runs straight afterwards."""

#: pool = 2
#: variants.manual.auto_scrub.enable = false
#: waits = true
#: cost = 65

import time

from nas.scrubs import TIMER, UNIT, Scrubs


def run(nas):
    scrubs = Scrubs(nas)
    nas.lock()
    nas.run(f"systemctl start {UNIT}", code=None)
    assert nas.unit_state(UNIT) == "inactive"
    nas.braid("scrub start", code=1).says("braid unlock")

    nas.unlock()
    nas.wait_for_unit(TIMER)
    assert scrubs.status()["state"] == "never"

    nas.lock()
    nas.run(f"touch -d '70 days ago' /var/lib/systemd/timers/stamp-{TIMER}")
    nas.unlock()
    first = scrubs.wait("finished")

    # Due while asleep, with no alarm set: the timer fires into the end of the sleep job.
    nas.add_units({f"{TIMER}.d/prompt.conf": "[Timer]\nAccuracySec=1s\n"})
    scrubs.schedule(30)
    overdue = time.monotonic() + 32
    nas.suspend()
    nas.wait_for(lambda: time.monotonic() > overdue, "the scrub to fall due")
    nas.wake()
    nas.wait_for(lambda: scrubs.status()["last_finished"] != first["last_finished"], "a scrub")
    nas.wait_for_unit(TIMER)

    nas.switch("manual")
    assert nas.unit_state(TIMER) == "inactive"
    assert scrubs.status()["next_due"] is None
    nas.files.verify()

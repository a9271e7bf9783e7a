"""A scrub that a lock or a sleep stops just as its timer has fired runs afterwards."""

#: pool = 2
#: waits = true
#: cost = 60

from nas.scrubs import TIMER, UNIT, Scrubs

# Holds the unit once, before braid has run in it.
GATE = """[Service]
ExecStartPre=+/bin/sh -c 'test -e /run/held || {{ : >/run/held; exec {sleep} infinity; }}'
"""


def run(nas):
    scrubs = Scrubs(nas)
    gate = GATE.format(sleep=nas.out("type -P sleep"))
    nas.add_units({f"{UNIT}.d/gate.conf": gate, f"{TIMER}.d/soon.conf": "[Timer]\nAccuracySec=1s"})
    assert not scrubs.status()["pending"]

    for away, back in ((nas.lock, nas.unlock), (nas.suspend, nas.wake)):
        last = scrubs.status()["last_finished"]
        nas.run("rm -f /run/held")
        scrubs.schedule(15)
        # A reload does not revive a timer that has run out.
        nas.run(f"systemctl restart {TIMER}")
        nas.wait_until("test -e /run/held")
        away()
        back()
        status = scrubs.status()
        assert status["pending"] or status["last_finished"] != last, status
        nas.wait_for(lambda: not scrubs.status()["pending"], "the scrub that is owed")
        assert scrubs.wait("finished")["last_finished"] != last
    nas.files.verify()

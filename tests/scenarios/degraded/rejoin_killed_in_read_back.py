"""Rejoin's read-back holds off sleep, and `recover` does it again before it erases anything."""

#: pool = 2
#: units = false
#: cost = 20

from nas import MIB, PASS
from nas.changes import JOURNAL, RECOVER, inhibited


def run(nas):
    a, b = nas.disks.values()
    photo = nas.files.locate("photo", a)
    nas.files.store("film", size=8 * MIB)
    nas.lock()
    nas.pull(b)
    nas.unlock("--allow-degraded")
    nas.replug(b)
    stale_copy = b.digest()

    def start_reading_back():
        a.throttle(MIB // 4)
        job = nas.spawn(f"exec braid rejoin b --full --yes {PASS}")
        job.expect("- read every file back")
        return job

    job = start_reading_back()
    job.signal("INT")
    job.wait(code=1)
    assert "Nothing was changed" in job.output() and not nas.ok(f"[ -e {JOURNAL} ]")

    job = start_reading_back()
    nas.pull(b)
    a.throttle(None)
    job.wait(code=1)
    assert "b is not attached" in job.output() and not nas.ok(f"[ -e {JOURNAL} ]")
    nas.replug(b)

    job = start_reading_back()
    assert inhibited(nas)
    job.signal("KILL")
    job.wait(code=None)
    a.throttle(None)
    assert nas.status()["operation"]["state"] == "unfinished"

    nas.run(f"cp {nas.mount}/photo /run/photo")
    a.corrupt(photo)
    nas.braid(RECOVER, code=1).says(f"{nas.mount}/photo", "braid rejoin b --accept-damage")
    assert b.digest() == stale_copy and nas.status()["operation"] is None
    nas.run(f"rm {nas.mount}/photo; cp /run/photo {nas.mount}; sync")
    nas.files.verify()

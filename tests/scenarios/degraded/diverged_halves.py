"""Halves that were used apart are never mounted together; each can be read, and one is kept."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 45

from nas import PASS
from nas.records import as_new_machine, listing, write_degraded


def run(nas):
    a, b = nas.disks.values()
    nas.pull(b)
    nas.run("date -s '2031-01-02 12:00'")
    write_degraded(nas, "on-a")
    nas.pull(a)
    nas.replug(b)
    with nas.unchanged(b):
        nas.unlock("--allow-degraded", code=2).says("newer data", "2031-01-02", "--keep b")

    as_new_machine(nas)
    nas.run("date -s '2031-03-04 12:00'")
    write_degraded(nas, "on-b")

    nas.unlock("--allow-degraded")
    nas.replug(a)
    with nas.unchanged(a):
        nas.braid(f"rejoin a --yes {PASS}", code=1).says("a has diverged", "--keep b")
        nas.unlock("--keep b --yes", code=1).says("braid lock")
    nas.lock()

    as_new_machine(nas)
    with nas.unchanged(a, b):
        for flags in ("--allow-degraded", "--read-only"):
            nas.unlock(flags, code=2).says("diverged", "b since 2031-01-02", "a since 2031-03-04")
        assert "rejoin" not in nas.braid("status", code=None).text
        for kept, other in ("ab", "ba"):
            nas.unlock(f"--read-only --keep {kept}")
            assert listing(nas) == ["letter", f"on-{kept}", "photo"]
            nas.unlock(f"--read-only --keep {other}", code=1).says("braid lock")
            nas.lock()
        declined = nas.run(f"echo no | braid unlock --keep b {PASS}", code=1)
        declined.says("changes made on a since 2031-01-02", "not confirmed")

    nas.run(f"echo yes | braid unlock --keep b {PASS}")
    del nas.files.hashes["on-a"]
    assert nas.disk_states() == {"a": "stale", "b": "present"}
    nas.lock()
    as_new_machine(nas)
    with nas.unchanged(a, b):
        nas.unlock("--readmit a --yes", code=1).says("written to apart")
    nas.braid(f"rejoin a --yes {PASS}")
    nas.lock()
    nas.pull(b)
    nas.unlock("--allow-degraded")
    assert listing(nas) == ["letter", "on-b", "photo"]
    nas.files.verify()

    # Now b is the stale sole survivor.
    nas.run(f"touch {nas.mount}/lost")
    nas.lock()
    nas.pull(a)
    nas.replug(b)
    nas.unlock("--keep b --yes").says("changes made on a", "may be old")
    assert listing(nas) == ["letter", "on-b", "photo"]
    nas.files.verify()

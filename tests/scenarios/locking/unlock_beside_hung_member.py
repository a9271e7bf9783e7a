"""A locked pool's member that hangs is named, and the pool can be unlocked without it."""

#: pool = 2
#: locked = true
#: units = false
#: waits = true
#: cost = 55

from nas import PASS


def run(nas):
    b = nas.disks["b"]
    b.hang()
    status = nas.braid("status", timeout=30)
    status.says("Waiting for b (", "cannot use b (unreadable)", "has not answered for 10 seconds")
    nas.braid(f"unlock {PASS} --allow-degraded", timeout=90).says("has not answered for 30 seconds")
    nas.files.verify()
    # The reads that still wait for the disk hold no lock, and keep nothing open.
    nas.lock()

    b.heal()
    assert nas.disk_states() == {"a": "offline", "b": "stale"}

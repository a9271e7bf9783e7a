"""Snapshots are taken at an unlock, by the timer and before a sleep, and set no alarm."""

#: pool = 2
#: config.snapshots.enable = true
#: config.auto_scrub.enable = false
#: variants.often.snapshots.interval = "*:*:0/10"
#: variants.off.snapshots.enable = false
#: waits = true
#: cost = 55

from nas.doctor import Findings
from nas.lifecycle import assert_locked
from nas.nas import STATE
from nas.snapshots import TIMER, in_pool


def await_snapshot_of(nas, name):
    nas.wait_until(f"ls {nas.mount}/.snapshots/top/*/{name}")


def run(nas):
    await_snapshot_of(nas, "photo")
    nas.wait_for(lambda: nas.status()["snapshots"]["count"] >= 1, "the record")
    assert "braid_snapshots_failing 0" in nas.braid("metrics").out
    assert not {name for name in Findings(nas).names("warn") if "snapshot" in name}

    assert nas.unit_state(TIMER, "WakeSystem") == "no"
    nas.run(f"systemctl stop {TIMER}")
    in_pool(nas, "touch before-sleep")
    nas.suspend()
    nas.wake()
    in_pool(nas, "ls .snapshots/top/*/before-sleep")

    # A record that no run may replace could not tell of a failure.
    record = f"{STATE}/snapshots.json"
    nas.write(record, '{"version": 2}')
    in_pool(nas, f"touch unrecorded; systemctl start {TIMER.replace('timer', 'service')}")
    await_snapshot_of(nas, "unrecorded")
    nas.braid("status").says("ALERT", "unknown whether snapshots are being taken", record)
    nas.run(f"rm {record}; braid ack")

    nas.lock()
    assert_locked(nas)
    nas.switch("often")
    assert nas.unit_state(TIMER) == "inactive"
    nas.unlock()
    for name in "one", "two":
        in_pool(nas, f"touch {name}")
        await_snapshot_of(nas, name)
    nas.lock()
    assert_locked(nas)

    nas.unlock()
    nas.switch("off")
    assert nas.unit_state(TIMER) == "inactive"
    in_pool(nas, "rm two; braid restore two")
    nas.files.verify()

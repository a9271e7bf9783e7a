"""Suspend is refused during a replace. Forced past that, it never leaves a false success."""

#: pool = 2
#: units = false
#: waits = true
#: cost = 35

from nas.changes import (
    LIGHT_BALLAST,
    RECOVER,
    assert_whole,
    hurry,
    inhibited,
    replacing,
    run_into,
    slow_down,
)


def run(nas):
    c = nas.plug("c")
    slow_down(nas, LIGHT_BALLAST)
    job = run_into(nas, replacing("a", c), "rebuild")
    assert inhibited(nas)
    nas.run("systemctl suspend --check-inhibitors=yes", code=1).says("inhibit")

    # What newer kernels do to a replace at a suspend, on any kernel.
    nas.run(f"btrfs replace cancel {nas.mount}")
    assert "has replaced" not in job.wait(1).says("braid recover").text
    job = run_into(nas, RECOVER, "rebuild")

    # Stopping after the freezer needs no wake-up, and it is the freezer that meets the replace.
    nas.run("cd /sys/power; echo 3000 >pm_freeze_timeout; echo freezer >pm_test")
    nas.run("echo mem >/sys/power/state", code=None)
    assert "Freezing user space" in nas.out("dmesg")
    hurry(nas)
    ended = job.wait(None)
    if ended.code != 0:
        assert "is finished" not in ended.says("braid recover").text
        nas.braid(RECOVER)
    assert_whole(nas, "bc")

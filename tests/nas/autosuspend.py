"""The real autosuspend daemon, let loose only when a scenario is ready for it."""

from .machine import qmp
from .nas import Nas

SLEEPS_LEFT = "/run/sleeps-left"
CURSOR = "/run/autosuspend-cursor"
IDLE_LONG_ENOUGH = "System is idle long enough"

# Without this the machine would be asleep again before the scenario could look at it.
COUNT_SLEEPS = f"""\
[Unit]
Before=sleep.target

[Service]
Type=oneshot
ExecStart=/bin/sh -c 'read n <{SLEEPS_LEFT}; echo $$((n - 1)) >{SLEEPS_LEFT}; \
[ $$n != 1 ] || SYSTEMCTL stop autosuspend'
"""


class Autosuspend:
    """Deploys a variant that turns auto_suspend on. The daemon waits for the first question."""

    def __init__(self, nas: Nas, variant: str) -> None:
        self.nas = nas
        nas.add_units(
            {
                "autosuspend.service.d/wait.conf": f"[Unit]\nConditionPathExists={SLEEPS_LEFT}\n",
                "sleep.target.d/count.conf": "[Unit]\nWants=count-sleeps.service\n",
                "count-sleeps.service": COUNT_SLEEPS.replace(
                    "SYSTEMCTL", nas.out("type -P systemctl")
                ),
            }
        )
        nas.switch(variant)
        nas.wait_until("braid wol-ready")

    def arm(self) -> None:
        self.nas.run("ethtool -s wol0 wol g")

    def disarm(self) -> None:
        self.nas.run("ethtool -s wol0 wol d")

    def release(self, sleeps: int = 1) -> None:
        """Lets the daemon run until it has put the machine to sleep that often."""
        self.nas.run(f"echo {sleeps} >{SLEEPS_LEFT}; systemctl start autosuspend")

    def sleeps(self) -> None:
        """Asserts that the daemon suspends the machine, and wakes it up."""
        self.nas.spawn(
            f"sleep 1; echo 1 >{SLEEPS_LEFT}; ethtool -s wol0 wol g; systemctl start autosuspend"
        )
        self.nas.wait_suspended()
        self.nas.wake()

    def wake_unattended(self) -> None:
        """Wakes the machine without a command that the next sleep could overtake."""
        qmp(self.nas.machine, "system_wakeup")
        self.nas.wait_for(lambda: not self.nas.suspended(), "the machine to wake")

    def stays_awake(self, check: str, says: str = "", rounds: int = 4) -> None:
        """Asserts that `check` holds the daemon back, round after round, past its idle time."""
        read = f"journalctl -q -o cat -u autosuspend --cursor-file={CURSOR}"
        self.nas.run(f"journalctl --sync; rm -f {CURSOR}; journalctl -qn1 --cursor-file={CURSOR}")
        self.release()
        log = ""

        def held_back() -> bool:
            nonlocal log
            assert not self.nas.suspended(), f"the machine went to sleep:\n{log}"
            log += self.nas.out(read) + "\n"
            whole_rounds = log.partition("Starting new check iteration")[2]
            assert "System is idle" not in whole_rounds, log
            return whole_rounds.count(f"Check {check} matched") >= rounds and says in whole_rounds

        self.nas.wait_for(held_back, f"autosuspend to stay awake for {check} {says}")

    def stays_awake_though_idle(self, rounds: int = 3) -> None:
        """Asserts that the running daemon finds the machine idle again and again, in vain."""
        before = self.nas.journal("-u autosuspend").count(IDLE_LONG_ENOUGH)

        def has_tried() -> bool:
            assert not self.nas.suspended(), "the machine went to sleep"
            return self.nas.journal("-u autosuspend").count(IDLE_LONG_ENOUGH) >= before + rounds

        self.nas.wait_for(has_tried, "autosuspend to find the machine idle")
        assert self.nas.out(f"cat {SLEEPS_LEFT}") != "0", "the machine has slept"

    def stays_awake_for(self, check: str, says: str = "", rounds: int = 4) -> None:
        """The same with the card armed. It is disarmed afterwards, to set up the next reason."""
        self.arm()
        self.stays_awake(check, says, rounds)
        self.disarm()

"""A shutdown in the middle of a change, such as the balance that follows `braid add`."""

import shlex

from .images import KIB, MIB
from .lifecycle import ONLINE, path_with
from .nas import CHEAP_KDF, PASS, STATE, Nas
from .shell import Result

# Stops after braid-online.service, and notes what that left behind. The guest takes no
# commands by then, so it uses a disk to tell that the balance is ending. It looks for the end of
# plain "running", because "pause requested" can pass between two looks.
WITNESS = """\
[Unit]
Before={online}

[Service]
RemainAfterExit=yes
Environment=PATH={path}
ExecStart=/bin/sh -c 'while btrfs balance status {mount} | grep -q "is running$$"; \
do sleep 1; done; pkill -x strace; echo "the balance is ending" | dd of={mailbox} conv=fsync'
ExecStop=/bin/sh -c 'ls /dev/mapper >/var/lib/mappers-left; journalctl --sync; \
journalctl -b -o cat -u {online} >/var/lib/last-lock'
"""

# Runs as late as it can, and so has only a bare disk to write to.
LOG_KEEPER = """\
[Unit]
DefaultDependencies=no
After=shutdown.target umount.target {online} {after}
Before=final.target

[Service]
Type=oneshot
Environment=PATH={path}
ExecStart=/bin/sh -c '(journalctl --sync; journalctl -b -o cat; echo Left: $$(ls /dev/mapper).) \
| dd of={disk} bs=1M conv=fsync'
"""


def keep_log_of_shutdown(nas: Nas, after: str = "") -> None:
    places = {"disk": nas.plug("log", 8 * MIB), "path": nas.out("echo $PATH")}
    keeper = LOG_KEEPER.format(online=ONLINE, after=after, **places)
    wants = "[Unit]\nWants=log-keeper.service\n"
    nas.add_units({"log-keeper.service": keeper, "poweroff.target.d/log-keeper.conf": wants})


def assert_locked_promptly(nas: Nas) -> Result:
    """The last shutdown closed every mapper, and systemd gave up on nothing. Returns its log."""
    log = nas.run(f"tr -d '\\0' <{nas.disks['log']}").says("The pool is locked.", "Left: control.")
    assert "timed out" not in log.out, log.out
    return log


class Balance:
    def __init__(self, nas: Nas, log_in: bool = False) -> None:
        """Starts adding a third disk, and returns once its balance is crawling along."""
        self.nas = nas
        nas.files.store("film", size=24 * MIB)
        self.new, self.mailbox = nas.plug("c"), nas.plug("mailbox", MIB)
        # Now, because this syncs, which would wait for the balance.
        places = {"mount": nas.mount, "mailbox": self.mailbox, "path": nas.out("echo $PATH")}
        nas.add_units({"witness.service": WITNESS.format(online=ONLINE, **places)})
        hold = "touch /run/held; until [ -e /run/go ]; do sleep 0.2; done"
        path = path_with(nas, "btrfs", "'balance start'*", hold)
        add = f"env {path} braid add {self.new.spec} --yes {PASS} {CHEAP_KDF}"
        self.add = nas.spawn(f"ssh localhost {shlex.quote(add)}" if log_in else add)
        nas.wait_for(lambda: nas.ok("test -e /run/held") or not self.add.running())
        assert self.add.running(), self.add.output()
        self.new.throttle(128 * KIB)
        nas.run("touch /run/go")
        nas.wait_until("grep -x balance /sys/fs/btrfs/*/exclusive_operation")

    def stall_braid(self) -> None:
        """Holds braid in its look at the pool until the balance ends, as a slow disk can."""
        pid = self.nas.out("pgrep -of '^[^ ]*braid add'")
        self.nas.run(
            "systemd-run -q -p DefaultDependencies=no $(type -P strace) -o /dev/null"
            f" -e trace=ioctl -e inject=ioctl:delay_enter=600s -p {pid}"
        )
        self.nas.wait_until(f"grep -q 'tracing stop' /proc/{pid}/status")

    def power_off_and_on(self) -> str:
        """Asserts that the shutdown closed every mapper. Returns what its lock logged."""
        nas = self.nas
        nas.run("systemctl start witness")

        nas.run("(sleep 1; systemctl poweroff) &>/dev/null &")
        nas.wait_for(lambda: self.mailbox.contains(b"the balance is ending"), "the balance to end")
        self.new.throttle(None)
        nas.machine.wait_for_shutdown()
        nas.power_on()
        log = nas.run("cat /var/lib/last-lock").says("The pool is locked.").out
        assert nas.out("cat /var/lib/mappers-left") == "control", log
        return log

    def recover(self) -> None:
        """Asserts that recover fails closed on the paused balance, and finishes when told how."""
        nas, journal = self.nas, f"{STATE}/pending-op.json"
        nas.unlock(code=1).says("braid recover")
        nas.braid(f"recover --yes {PASS}", code=1).says("paused", "--cancel-balance")
        assert nas.status()["balance"]["state"] == "paused"
        assert nas.ok(f"test -e {journal}")
        assert nas.unit_state(ONLINE) == "active"
        nas.lock(code=1).says("a balance is paused")

        nas.braid("recover --yes --cancel-balance")
        assert not nas.ok(f"test -e {journal}")
        status = nas.status()
        assert (status["status"], status["balance"]["state"]) == ("intact", "idle")
        assert [disk["status"] for disk in status["disks"]] == ["present"] * 3
        nas.files.verify()

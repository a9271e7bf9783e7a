"""An owner who does what braid says, and nothing else."""

import re
import shlex

from .nas import PASS, Nas
from .scrubs import UNIT
from .shell import Result

ANSWERS = dict.fromkeys(("unlock", "rejoin", "recover"), f"--yes {PASS}")
ANSWERS |= dict.fromkeys(("remove", "heal"), "--yes")
MOST_COMMANDS = 25


def obey(nas: Nas, command: list[str]) -> Result:
    """Runs it to its end, with the passphrase and a yes for whatever it asks."""
    answers = ANSWERS.get(command[1], "") if command[0] == "braid" else ""
    result = nas.run(f"{shlex.join(command)} {answers}", code=None)
    if not nas.needs.units:
        return result
    if command[:3] == ["braid", "scrub", "start"]:
        nas.wait_until(f"! systemctl is-active {UNIT} | grep -E '^(de)?activ'")
    nas.settle()
    return result


def advised_by(refusal: Result) -> list[str] | None:
    """The command that a refusal's `Next:` begins with, if it needs nothing filled in."""
    found = re.search(r"^Next: `([^`]*)`", refusal.err, re.MULTILINE)
    if not found or "NAME" in found[1] or found[1] == "braid status":
        return None
    return shlex.split(found[1])


def follow_advice(nas: Nas) -> list[str]:
    """Goes on until the pool is healthy or needs a person. Returns the commands that it ran."""
    ran: list[str] = []
    command = None
    while command := command or nas.status()["next_command"]:
        ran.append(shlex.join(command))
        assert len(ran) <= MOST_COMMANDS, f"the advice goes in circles: {ran}"
        result = obey(nas, command)
        command = advised_by(result) if result.code else None
    return ran


def verdict(nas: Nas) -> str:
    """The first word of `braid status`."""
    return str(nas.status()["verdict"].partition(":")[0])


def assert_each_disk_can_go(nas: Nas, *names: str) -> None:
    """Reads every file without each of these disks in turn, and leaves the pool locked."""
    nas.lock()
    for name in names:
        nas.pull(nas.disks[name])
        nas.unlock("--read-only")
        nas.files.verify()
        nas.lock()
        nas.replug(nas.disks[name])

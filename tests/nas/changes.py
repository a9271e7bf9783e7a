"""Changes of membership: holding one open, killing one, and checking how one ended."""

import json
import re
from typing import Any

from .disks import Disk
from .images import MIB
from .jobs import Job
from .nas import CHEAP_KDF, PASS, STATE, Nas
from .needs import FULL

JOURNAL = f"{STATE}/pending-op.json"
RECOVER = f"recover --yes {PASS}"
PIPE_BYTES = 65536
# For a step that is interrupted as soon as it is under way. The kernel copies the rest afterwards.
LIGHT_BALLAST = 128 * MIB
BALLAST = 384 * MIB


def replacing(old: str, new: Disk) -> str:
    return f"replace --old {old} --new {new.spec} --yes {PASS} {CHEAP_KDF}"


def adding_spare(disk: Disk) -> str:
    return f"spare add {disk.spec} --yes {PASS} {CHEAP_KDF}"


def inhibited(nas: Nas) -> bool:
    listed = nas.out("systemd-inhibit --list --no-legend --no-pager").splitlines()
    return any(re.match(r"braid\s.*\ssleep\s.*\sblock\s*$", line) for line in listed)


def lose(nas: Nas, name: str) -> None:
    """From a locked pool to one that has been written to without this disk."""
    nas.pull(nas.disks[name])
    nas.unlock("--allow-degraded")
    nas.files.store(f"written-without-{name}")


def add_ballast(nas: Nas, size: int = BALLAST) -> None:
    """Preallocated space has to be moved like data, and costs no writing."""
    nas.run(f"cd '{nas.mount}'; fallocate -l {size} ballast; sync -f .")


def slow_down(nas: Nas, size: int = BALLAST) -> None:
    """Gives the members two minutes of work, or 40 seconds with the light ballast."""
    add_ballast(nas, size)
    for name in nas.mappers():
        if nas.disks[name].port is not None:
            nas.disks[name].throttle(3 * MIB)


def hurry(nas: Nas) -> None:
    for disk in nas.disks.values():
        if disk.port is not None:
            disk.throttle(None)
    nas.run(f"cd '{nas.mount}' && rm -f ballast && sync -f .")


def run_into(nas: Nas, command: str, step: str, over_ssh: bool = False) -> Job:
    """Starts braid, and returns when the kernel has moved 10 MiB or more for a long step."""
    job = nas.spawn(f"exec {'ssh localhost ' * over_ssh}braid {command} --progress always")

    def is_under_way() -> bool:
        running, output = job.look()
        since = output.partition(f"- {step}")[2]
        assert running and "\n- " not in since, f"'{step}' is over:\n{output}"
        return bool(re.search(r"%, \d{2,}\.\d+ MiB of", since))

    nas.wait_for(is_under_way, f"'{step}' to be under way")
    return job


def outcome(nas: Nas) -> dict[str, Any]:
    """What two runs of one operation must agree on. It checks the files and the journal too."""
    nas.files.verify()
    status = nas.status()
    members = json.loads(nas.out(f"[ ! -e {JOURNAL} ]; cat {STATE}/pool.json"))["disks"]
    assert sorted(members) == sorted(disk["luks_uuid"] for disk in status["disks"])
    return {
        "status": status["status"],
        "profile": status["profile"],
        "capacity": status["capacity"]["total_bytes"],
        "members": {member["name"]: member["devid"] for member in members.values()},
        "spares": [spare["name"] for spare in status["spares"] if spare["status"] == "ready"],
        "mappers": nas.mappers(),
    }


def assert_whole(nas: Nas, names: str, copies: int = 2, spares: str = "") -> dict[str, Any]:
    """The pool has just these one-letter members and spares, and every copy that it can hold."""
    found = outcome(nas)
    mirror = ["RAID1" if copies == 2 else "RAID1C3"]
    data, rest = (mirror, mirror) if len(names) > 1 else (["single"], ["DUP"])
    assert found["status"] == "intact", found
    assert found["profile"] == {"data": data, "metadata": rest, "system": rest}, found
    assert (sorted(found["members"]), found["spares"]) == (list(names), list(spares)), found
    assert found["mappers"] == sorted(names + spares), found
    return found


def kill_after(nas: Nas, command: str, lines: str) -> None:
    """Kills braid once it has done what these lines of its output announce, and no more.

    It names each step before it takes it, and blocks on a pipe that has room for no more.
    """
    said = nas.run(
        "rm -f /run/steps; mkfifo /run/steps; exec 3<>/run/steps;"
        f" head -c {PIPE_BYTES - len(lines.encode())} /dev/zero >&3;"
        f" braid {command} --progress never >>/run/printed 2>&3 & pid=$!;"
        " until read -r at </proc/$pid/wchan || :; [[ $at == *pipe_write* ]]; do"
        " kill -0 $pid; read -rt 0.2 <>/run/silence || :; done; kill -KILL $pid; wait $pid || :;"
        f" dd bs={PIPE_BYTES} count=1 status=none <&3 | tr -d '\\0'"
    ).out
    assert said == lines, f"expected to kill braid after\n{lines}but it said\n{said}"


def kill_at_every_step(
    nas: Nas, command: str, names: str, unlock: str | None = "", copies: int = 2, spares: str = ""
) -> None:
    """Starts from a locked pool, which `unlock` has the flags to open, or from no pool (None).

    After each kill, `recover` must take just the step that an uninterrupted run took next, and is
    killed in turn. A full run also starts afresh for each boundary, and recovers in one go.
    """
    roll_back = nas.checkpoint()
    nas.run("[ -p /run/silence ] || mkfifo /run/silence")

    def begin() -> None:
        roll_back()
        if unlock is not None:
            nas.braid(f"unlock {PASS} {unlock}")

    def end() -> dict[str, Any]:
        if unlock is None:
            nas.files.store("photo")
        return assert_whole(nas, names, copies, spares)

    begin()
    planned = re.findall(r"^\[\w+\] +(.*)", nas.braid(f"{command} --dry-run").out, re.MULTILINE)
    log = nas.braid(f"{command} --progress never").err
    expected = end()
    steps = list(re.finditer(r"^- (.*)\n", log, re.MULTILINE))
    assert planned and set(planned) <= {step[1] for step in steps}, (planned, log)
    # What only reads comes before the journal, and is no part of the plan.
    steps = steps[[step[1] for step in steps].index(planned[0]) :]

    begin()
    kill_after(nas, command, log[: steps[0].start()])
    summary = nas.braid("recover", code=1).err.partition("Type yes")[0]
    for step in steps[:-1]:
        kill_after(nas, RECOVER, summary + step[0])
    nas.braid(RECOVER)
    assert end() == expected

    for step in steps if FULL else []:
        begin()
        kill_after(nas, command, log[: step.start()])
        nas.braid(RECOVER)
        assert end() == expected, f"killed before '{step[1]}'"


def cut_power_during(nas: Nas, command: str, step: str) -> None:
    """Leaves the machine running again, with the pool locked and the journal pending."""
    slow_down(nas, LIGHT_BALLAST)
    run_into(nas, command, step)
    nas.cut_power()
    nas.power_on()
    nas.unlock(code=1).says("braid recover")


def recover_quickly(nas: Nas, flags: str = "") -> None:
    """Recovers, and deletes the ballast as soon as the pool is mounted."""
    job = nas.spawn(f"exec braid {RECOVER} {flags}")
    nas.wait_for(lambda: nas.mounted() or not job.running(), "the pool to be mounted")
    hurry(nas)
    job.wait()

"""What opens the disks, as cryptsetup alone finds it, and killing a change of keys."""

import re
from collections.abc import Callable
from itertools import pairwise

from .changes import JOURNAL, kill_after
from .nas import CHEAP_KDF, PASS, PASSPHRASE_FILE, STATE, Nas
from .needs import FULL

BACKUPS = f"{STATE}/luks-headers"
OLD = PASSPHRASE_FILE
NEW = "/root/new-passphrase"
CHEAP = "--pbkdf pbkdf2 --pbkdf-force-iterations 1000"


def changing(old: str, new: str) -> str:
    files = f"--passphrase-file {old} --new-passphrase-file {new}"
    return f"key change-passphrase --yes {files} {CHEAP_KDF}"


def opened_by(nas: Nas, typed: str, *headers: object) -> list[bool]:
    """For each disk or copy of a header, whether the line in the file `typed` opens it."""
    test = f"cryptsetup open --test-passphrase --disable-locks $h <{typed} 2>/dev/null"
    codes = nas.out(f"for h in {' '.join(map(str, headers))}; do {test} && echo 0 || echo $?; done")
    assert set(codes.split()) <= {"0", "2"}, codes
    return [code == "0" for code in codes.split()]


def add_by_hand(nas: Nas, disk: object, new: str) -> None:
    nas.run(f"cat {OLD} {new} | cryptsetup luksAddKey {CHEAP} {disk}")


def listed(nas: Nas) -> dict[str, dict[int, str]]:
    """Each disk's slots with their kinds, by `braid key list`."""
    disks = nas.braid("key list --json").json()["disks"]
    return {disk["name"]: {key["slot"]: key["kind"] for key in disk["keys"]} for disk in disks}


def assert_every_disk_has(nas: Nas, *kinds: str) -> None:
    disks = listed(nas)
    assert disks, "no disk is listed"
    for name, slots in disks.items():
        assert sorted(slots.values()) == sorted(kinds), (name, slots)


def add_recovery_key(nas: Nas, path: str) -> None:
    nas.braid(f"key add recovery --yes {PASS} >{path}")


def kill_at_every_step(
    nas: Nas,
    command: str,
    recover: str,
    meanwhile: Callable[[], None],
    at_the_end: Callable[[], None],
    begins_anew: int = 0,
) -> None:
    """As `changes.kill_at_every_step`, on a locked pool. `meanwhile` is checked after each kill.

    `recover` takes the first `begins_anew` steps again, so each kill among them starts afresh.
    """
    restore = nas.checkpoint()
    nas.run("[ -p /run/silence ] || mkfifo /run/silence")

    def roll_back() -> None:
        restore()
        nas.run(": >/run/printed")

    planned = re.findall(r"^\[\w+\] +(.*)", nas.braid(f"{command} --dry-run").out, re.MULTILINE)
    log = nas.braid(f"{command} >>/run/printed").err
    at_the_end()
    steps = list(re.finditer(r"^- (.*)\n", log, re.MULTILINE))
    last = "note that the operation is over"
    assert [step[1] for step in steps] == [*planned, last], (planned, log)

    def finish() -> None:
        nas.braid(f"{recover} >>/run/printed")
        nas.run(f"[ ! -e {JOURNAL} ]")
        at_the_end()

    roll_back()
    kill_after(nas, command, log[: steps[begins_anew].start()])
    summary = nas.braid("recover", code=1).err.partition("Type yes")[0]
    for step, following in pairwise(steps[begins_anew:]):
        kill_after(nas, recover, summary + log[step.start() : following.start()])
        meanwhile()
    finish()
    for step in steps if FULL else steps[1:begins_anew]:
        roll_back()
        kill_after(nas, command, log[: step.start()])
        meanwhile()
        finish()

"""Control characters in a serial number, a label or a path are shown as escapes everywhere."""

#: pool = 1
#: units = false
#: cost = 25

import re
import shlex

from nas import CHEAP_KDF, PASS

# udev takes ESC out of a serial number, but not these: an 8-bit "clear screen", and "right to left".
SERIAL = "\x9b2J\u202e"
LABEL = "\x1b[2J\x07"
RAW = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


def run(nas):
    def shown(command, escape, code=0):
        result = nas.braid(command, code)
        assert not RAW.search(result.text), repr(result.text)
        return result.says(escape)

    odd = nas.plug(SERIAL)
    nas.run(f"mkswap -q -L {shlex.quote(LABEL)} {odd}")
    add = f"add b={odd} --yes {PASS} {CHEAP_KDF}"
    shown(add, r"\u{1b}[2J", code=1)
    shown(f"{add} --wipe --dry-run", r"\u{9b}2J")
    shown(f"{add} --wipe", r"\u{202e}")

    for command in ("status", "metrics", "discover"):
        shown(command, r"\u{9b}2J")
    assert shown("status --json", r"\u009b2J").json()["disks"][1]["serial"] == odd.serial

    nas.run(f"cryptsetup config --label {shlex.quote(LABEL)} {odd}")
    shown("doctor", r"\u{1b}[2J", code=None)
    shown("doctor --json", r"u{1b}[2J", code=None)

    nas.pull(odd)
    shown("monitor", r"\u{9b}2J", code=1)
    shown("status --json", r"\u009b2J")
    shown("ack", r"\u{9b}2J")
    nas.files.verify()

    # A path that was completed or pasted is as foreign as the disk that it names.
    shown(f"add c={odd} --yes {PASS}", r"\u{9b}2J", code=1)
    shown(f"enroll {shlex.quote('/' + LABEL)} {PASS}", r"\u{1b}[2J", code=1)

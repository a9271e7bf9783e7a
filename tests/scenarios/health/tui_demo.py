"""The demo needs no root and no configuration, looks at no disk, and heeds NO_COLOR."""

#: cost = 8

import re

from nas.screen import Screen

NOBODY = "setpriv --reuid=4000 --regid=4000 --clear-groups"
COLOR = re.compile(r"\x1b\[(\d+;)*(3[0-8]|4[0-8]|9[0-7])[;m]")
TABS = ("Capacity", "recovery key", "By disk", "Latest", "offsite", "None found")


def run(nas):
    screen = Screen(nas)
    screen.shows("#")
    trace = "strace -qf --seccomp-bpf -e trace=%file -e signal=none -o /run/trace"
    screen.press(f"{trace} {NOBODY} braid --config /nowhere tui --demo; echo left $?", "Enter")
    screen.shows("DEMO")
    for number, phrase in enumerate(TABS, 1):
        screen.press(str(number))
        screen.shows("DEMO", "HEALTHY", phrase)
    assert COLOR.search("".join(screen.lines("-e")))
    screen.press("q")
    screen.shows("left 0")
    touched = re.findall(r'"(/sys/[bc].*?|/dev/[smd].*?|.*?/braid/.*?)"', nas.out("cat /run/trace"))
    assert not [path for path in touched if not path.endswith("/braid")], touched

    screen.press("NO_COLOR=1 braid tui --demo", "Enter")
    screen.shows("DEMO", "HEALTHY")
    shown = "".join(screen.lines("-e"))
    assert not COLOR.search(shown), shown

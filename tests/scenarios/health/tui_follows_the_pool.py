"""The dashboard follows a scrub and a pulled disk, survives a resize, and restores the terminal."""

#: pool = 2
#: cost = 20

from nas.screen import Screen
from nas.scrubs import Scrubs


def run(nas):
    nas.braid("tui", code=2).says("needs a terminal")
    screen, scrubs = Screen(nas), Scrubs(nas)
    screen.shows("#")
    modes = screen.modes()
    screen.press("braid tui; echo left $?", "Enter")
    screen.shows("HEALTHY", "Capacity", "SN-a", "SN-b", "nothing to do")
    assert screen.modes() != modes

    scrubs.start_slowly()
    screen.shows("running,", "% done")
    nas.braid("scrub cancel")
    scrubs.throttle(None)

    nas.pull(nas.disks["b"])
    screen.shows("DEGRADED", "ALERT", "missing", "braid rejoin b")
    for columns, rows in ((10, 3), (120, 40)):
        screen.resize(columns, rows)
        nas.wait_for(lambda rows=rows: "q quit" in "".join(screen.lines()[rows - 1 :]))
    screen.shows("DEGRADED", "─" * 100)

    screen.press("q")
    assert "DEGRADED" not in "".join(screen.shows("left 0"))
    nas.wait_for(lambda: screen.modes() == modes, "the terminal to be restored")
    nas.files.verify()

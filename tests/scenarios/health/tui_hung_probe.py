"""A probe that hangs is shown as such, and holds up neither a key nor a signal."""

#: pool = 2
#: waits = true
#: cost = 25

from nas.screen import Screen

MEMBERS = "/var/lib/braid/pool.json"


def run(nas):
    screen = Screen(nas)
    screen.shows("#")
    modes = screen.modes()
    screen.press("braid tui; echo left $?", "Enter")
    screen.shows("HEALTHY")

    # Opening a pipe that nobody writes to never returns, like a read of a dying disk.
    nas.run(f"mkfifo {MEMBERS}.pipe; mv {MEMBERS}.pipe {MEMBERS}")
    screen.shows("No answer for", "OLD  it was HEALTHY")
    screen.press("C-c")
    screen.shows("left 0")

    screen.press("sh -c 'echo $$ >/run/tui.pid; exec braid tui'; echo ended $?", "Enter")
    screen.shows("Looking at the pool")
    nas.run("kill $(</run/tui.pid)")
    screen.shows("ended 0")
    nas.wait_for(lambda: screen.modes() == modes, "the terminal to be restored")
    nas.files.verify()

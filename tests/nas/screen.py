"""A shell in tmux, for programs that draw on the whole terminal."""

import re
import shlex

from .shell import Shell

TMUX = "LC_ALL=C.UTF-8 tmux -S /run/nas-tmux"


class Screen:
    def __init__(self, shell: Shell) -> None:
        self.shell = shell
        shell.run(f"{TMUX} new -d -x80 -y24 'PS1=\"# \" bash --norc' </dev/null &>/dev/null")

    def press(self, *keys: str) -> None:
        """Each is text, or tmux's name for a key: Enter, C-c."""
        self.shell.run(f"{TMUX} send-keys {shlex.join(keys)}")

    def resize(self, columns: int, rows: int) -> None:
        self.shell.run(f"{TMUX} resize-window -x{columns} -y{rows}")

    def lines(self, flags: str = "") -> list[str]:
        return self.shell.run(f"{TMUX} capture-pane -p {flags}").out.splitlines()

    def shows(self, *phrases: str) -> list[str]:
        """Waits until every phrase is on the screen at once, and returns the lines."""
        return self.matches(*map(re.escape, phrases))

    def matches(self, *patterns: str) -> list[str]:
        """As `shows`, for regular expressions, which each match within a line."""
        seen: list[str] = []

        def look() -> bool:
            seen[:] = self.lines()
            return all(any(re.search(pattern, line) for line in seen) for pattern in patterns)

        try:
            self.shell.wait_for(look, f"{patterns} on the screen")
        except AssertionError as error:
            raise AssertionError("\n".join([f"{error}, which shows:", *seen])) from None
        return seen

    def modes(self) -> str:
        """What a full-screen program changes and has to put back."""
        ask = f"{TMUX} display -p"
        return self.shell.out(
            f"{ask} '#{{alternate_on}} #{{cursor_flag}}'; stty -gF $({ask} '#{{pane_tty}}')"
        )

"""Commands that run while the scenario goes on."""

import itertools
import shlex

from .shell import TIMEOUT, Result, Shell

_numbers = itertools.count()


def _new_prefix() -> str:
    return f"/run/nas-job{next(_numbers)}"


class Job:
    """A background command in a session of its own. A simple command's `pid` is its own."""

    def __init__(self, shell: Shell, command: str) -> None:
        self.shell = shell
        self.command = command
        self.files = files = _new_prefix()
        script = shlex.quote(f"echo $$ >&3; exec 3>&-; {command}")
        # Bash has background commands ignore SIGINT, which a user's would not.
        launch = f"env --default-signal setsid bash -euo pipefail -c {script}"
        self.pid = int(
            shell.out(
                f"read -r pid < <(set +e; exec 3>&1 </dev/null &>/dev/null;"
                f" {launch} >{files}.out 2>{files}.err &"
                f" wait $!; echo $? >{files}.code); echo $pid"
            )
        )

    def running(self) -> bool:
        return not self.shell.ok(f"[ -s {self.files}.code ]")

    def output(self) -> str:
        """What it has printed so far: stdout, then stderr."""
        return self.shell.run(f"cat {self.files}.out {self.files}.err").out

    def look(self) -> tuple[bool, str]:
        """`running()` and then `output()`, for the price of one command."""
        state, _, output = self.shell.run(
            f"if [ -s {self.files}.code ]; then echo ended; else echo running; fi;"
            f" exec cat {self.files}.out {self.files}.err"
        ).out.partition("\n")
        return state == "running", output

    def expect(self, phrase: str, times: int = 1) -> None:
        """Waits until it has printed a phrase, in any case, that many times in all."""

        def printed() -> bool:
            running, output = self.look()
            found = output.lower().count(phrase.lower()) >= times
            assert found or running, f"ended without saying '{phrase}':\n{output}"
            return found

        self.shell.wait_for(printed, f"'{phrase}' from `{self.command}`")

    def signal(self, name: str = "KILL") -> None:
        """Signals the command and its children, as a terminal would."""
        self.shell.run(f"kill -{name} -- -{self.pid}")

    def wait(self, code: int | None = 0, timeout: int = TIMEOUT) -> Result:
        # Reading from a silent pipe is a pause that starts no process.
        self.shell.run(
            f"exec 3<> <(:); until [ -s {self.files}.code ]; do read -rt 0.1 -u 3 || :; done",
            timeout=timeout,
        )
        ended = self.shell.run(
            f"cat {self.files}.out; cat {self.files}.err >&2; exit $(<{self.files}.code)",
            code=None,
        )
        return Result(self.command, ended.code, ended.out, ended.err).exits(code)


class Terminal(Job):
    """A background command on a real pty. All that it prints arrives as stdout."""

    def __init__(self, shell: Shell, command: str) -> None:
        self.keys = f"{_new_prefix()}.keys"
        shell.run(f"mkfifo {self.keys}")
        sized = shlex.quote(f"stty rows 24 cols 80; {command}")
        super().__init__(
            shell, f"SHELL=$BASH TERM=xterm exec script -qefc {sized} /dev/null <>{self.keys}"
        )

    def type(self, keys: str) -> None:
        self.shell.run(f"printf %s {shlex.quote(keys)} 1<>{self.keys}")

    def type_secret(self, keys: str) -> None:
        """Types once echo is off: a program prints its prompt first, then hides input."""
        self.shell.wait_until(f"stty -aF {self.tty()} | grep -w -- -echo >/dev/null")
        self.type(keys)

    def tty(self) -> str:
        return "/dev/" + self.shell.wait_until(f"ps -o tty= --ppid {self.pid} | grep pts")

    def hang_up(self) -> None:
        """Closes the terminal under the command, like a dropped SSH connection."""
        self.shell.run(f"kill -KILL {self.pid}")

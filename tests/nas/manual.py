"""The manual's code blocks, and an owner who types the commands in them."""

import re
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .nas import CHEAP_KDF, PASSPHRASE, Nas
from .shell import Result

REPOSITORY = Path(__file__).resolve().parents[2]
PAGES = REPOSITORY / "docs/src"
SHELL_LANGUAGES = ("sh", "console")

# Why no scenario runs a shell block, by its page and the start of its first command.
NOT_RUN = {
    ("README.md", "tests/demo"): "it starts the guests, and cannot run in one",
    ("testing.md", "tests/run"): "it starts the guests, and cannot run in one",
    ("testing.md", "cd rust"): "a million simulated sequences take too long",
    ("packaging.md", ""): "these are the project's own checks, which run outside the guest",
    ("other-hosts.md", ""): "the guest has no network and no compiler; `install_*` cover the rest",
    ("getting-started.md", "sudo nixos-rebuild"): "the guest is Debian; `switch_*` cover a rebuild",
    ("dashboard.md", "braid tui"): "it takes the whole screen, which `tui_*` drive",
    ("power.md", "wakeonlan"): "it runs on another machine",
    ("fans.md", "ls /sys/devices/platform"): "the guest's fan chip is no platform device",
}

HEADING_OR_BLOCK = re.compile(
    r"^#{2,} (?P<heading>[^\n]*)|^ *```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)
DERIVES_A_KEY = re.compile(r"\bbraid (?:add|replace|spare add|key change-passphrase)\b")
# The guest has no sudo, and its shell is root's. udev gets the time that typing would give it.
PRELUDE = 'sudo() { udevadm settle; "$@"; }; set -euo pipefail'

CONFIRMATIONS = {"Type yes to go on:": "yes", "in capital letters):": "YES"}
ASKS_FOR_A_SECRET = re.compile(r"(?:Enter|Choose|Type it again)[^\n]*: \Z", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    # `PAGE.md#ANCHOR`, or `PAGE.md` for what stands right under the title.
    section: str
    language: str
    text: str

    @property
    def page(self) -> str:
        return self.section.partition("#")[0]

    def is_listed_as(self, page: str, start: str) -> bool:
        return page == self.page and any(one.startswith(start) for one in self.commands()[:1])

    def is_to_be_run(self) -> bool:
        is_listed = any(self.is_listed_as(*entry) for entry in NOT_RUN)
        return self.language in SHELL_LANGUAGES and not is_listed

    def commands(self) -> list[str]:
        lines = self.text.splitlines()
        if self.language == "console":
            return [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
        return lines if self.language in SHELL_LANGUAGES else []


def blocks_of(page: Path) -> Iterator[Block]:
    section = page.name
    for found in HEADING_OR_BLOCK.finditer(page.read_text()):
        if found["heading"]:
            anchor = re.sub(r"[^\w -]", "", found["heading"].lower()).replace(" ", "-")
            section = f"{page.name}#{anchor}"
        else:
            yield Block(section, found["language"], textwrap.dedent(found["text"]))


def all_blocks() -> list[Block]:
    pages = [REPOSITORY / "README.md", *sorted(PAGES.glob("*.md"))]
    return [block for page in pages for block in blocks_of(page)]


def blocks_in(section: str, *languages: str) -> list[Block]:
    found = [one for one in all_blocks() if one.section == section and one.language in languages]
    assert found, f"{section} has no block of {' or '.join(languages)}"
    return found


class Owner:
    """Follows the guides. A scenario that uses it needs `only = "debian"`, for the pages."""

    def __init__(self, nas: Nas) -> None:
        self.nas = nas

    def follow(
        self,
        section: str,
        fill: dict[str, object] | None = None,
        secrets: Sequence[str] = (),
        code: int = 0,
    ) -> Result:
        """Runs a section's commands on a terminal, up to the first that fails.

        `fill` replaces placeholders. `secrets` answer the first prompts for one, and
        the usual passphrase the others.
        """
        script = self._script(section, fill or {})
        terminal = self.nas.terminal(f"bash -c {shlex.quote(script)}")
        unused = list(secrets)
        answered = 0

        def has_ended() -> bool:
            nonlocal answered
            running, output = terminal.look()
            news = output[answered:]
            words = [word for ask, word in CONFIRMATIONS.items() if news.rstrip().endswith(ask)]
            if running and words:
                answered = len(output)
                terminal.type(f"{words[0]}\n")
            elif running and ASKS_FOR_A_SECRET.search(news):
                answered = len(output)
                terminal.type_secret(f"{unused.pop(0) if unused else PASSPHRASE}\n")
            return not running

        self.nas.wait_for(has_ended, f"the commands of {section}")
        result = terminal.wait(code)
        assert not unused, f"{section} asked for fewer secrets than {secrets}"
        self.nas.settle()
        return result

    def new_disk(self, name: str, disk: str) -> dict[str, object]:
        """Plugs in `disk`, as the filling for a page's `NAME=/dev/disk/by-id/ata-…`."""
        return {f"{name}=/dev/disk/by-id/ata-…": f"{name}={self.nas.plug(disk)}"}

    def _script(self, section: str, fill: dict[str, object]) -> str:
        blocks = filter(Block.is_to_be_run, blocks_in(section, *SHELL_LANGUAGES))
        script = "\n".join(command for block in blocks for command in block.commands())
        for placeholder, value in fill.items():
            assert placeholder in script, f"{section} no longer has {placeholder}"
            script = script.replace(placeholder, str(value))
        assert "…" not in script, f"a placeholder of {section} is left:\n{script}"
        assert not re.search(r"://(?!localhost:|127\.0\.0\.1:)", script), (
            f"{section} would leave the guest"
        )
        return PRELUDE + "\n" + DERIVES_A_KEY.sub(rf"\g<0> {CHEAP_KDF}", script)

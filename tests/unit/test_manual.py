"""Each shell block of the README and the manual is run by a scenario, or listed with a reason."""

import ast
import tempfile
import unittest
from pathlib import Path

from nas import Needs
from nas.manual import NOT_RUN, REPOSITORY, SHELL_LANGUAGES, Block, all_blocks, blocks_of

SCENARIOS = sorted(REPOSITORY.glob("tests/scenarios/*/*.py"))
OTHER_LANGUAGES = ("ini", "json", "nix", "python", "text")


def followed_by(scenario: Path) -> set[str]:
    return {
        ast.literal_eval(node.args[0])
        for node in ast.walk(ast.parse(scenario.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "owner.follow"
    }


class Manual(unittest.TestCase):
    def test_each_shell_block_is_followed_or_listed(self) -> None:
        followed = {section for scenario in SCENARIOS for section in followed_by(scenario)}
        to_be_run = {block.section for block in all_blocks() if block.is_to_be_run()}
        self.assertEqual(to_be_run - followed, set(), "follow these, or list them in NOT_RUN")
        self.assertEqual(followed - to_be_run, set(), "these have no commands to run")

    def test_each_listed_block_exists(self) -> None:
        blocks = all_blocks()
        stale = [entry for entry in NOT_RUN if not any(one.is_listed_as(*entry) for one in blocks)]
        self.assertEqual(stale, [])

    def test_no_block_escapes_by_its_language(self) -> None:
        known = (*SHELL_LANGUAGES, *OTHER_LANGUAGES)
        self.assertEqual([block for block in all_blocks() if block.language not in known], [])

    def test_scenarios_that_read_pages_stay_off_nixos(self) -> None:
        readers = [path for path in SCENARIOS if "nas.manual" in path.read_text()]
        self.assertEqual([path.name for path in readers if Needs.read(path).only != "debian"], [])

    def test_blocks_are_found_with_their_sections(self) -> None:
        text = "# T\n```sh\n## a\n```\n## 1. `Do` it\n1. So:\n   ```console\n   $ b\n   c\n   ```\n"
        with tempfile.TemporaryDirectory() as directory:
            page = Path(directory, "p.md")
            page.write_text(text)
            first, second = blocks_of(page)
        self.assertEqual(first, Block("p.md", "sh", "## a\n"))
        self.assertEqual((second.section, second.commands()), ("p.md#1-do-it", ["b"]))

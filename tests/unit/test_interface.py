"""The list of what braid promises may only grow: a line cannot be taken out to get a test green."""

import subprocess
import unittest

from runner.cache import REPOSITORY

LIST = "rust/src/cli/tests/interface.txt"


class Interface(unittest.TestCase):
    def test_every_line_that_was_ever_committed_is_still_there(self) -> None:
        log = ["git", "log", "--follow", "--patch", "--format=", "--", LIST]
        patches = subprocess.check_output(log, cwd=REPOSITORY, text=True).splitlines()
        ever = {line[1:] for line in patches if line[:1] == "+" and line[1:2] not in "+#"}
        self.assertIn("command braid status --json", ever)
        self.assertEqual(ever - set((REPOSITORY / LIST).read_text().splitlines()), set())

"""The troubleshooting page is searched by message, so it has to quote what braid really says."""

import re
import unittest
from pathlib import Path

from runner.cache import REPOSITORY

INLINE_TESTS = re.compile(r"^#\[cfg\(test\)\]\n(?:pub\S* )?mod \w+ \{", re.MULTILINE)


def is_test(path: Path) -> bool:
    return path.stem == "examples" or "tests" in path.relative_to(REPOSITORY).with_suffix("").parts


class Troubleshooting(unittest.TestCase):
    def test_every_quoted_message_is_in_the_source(self) -> None:
        files = [*REPOSITORY.glob("rust/src/**/*.rs"), *REPOSITORY.glob("nix/*.nix")]
        product = [path for path in files if not is_test(path)]
        source = "".join(INLINE_TESTS.split(path.read_text())[0] for path in product)
        source = re.sub(r"\\\n\s*", "", source)
        page = " ".join((REPOSITORY / "docs/src/troubleshooting.md").read_text().split())
        quoted = re.findall(r"\*\*(.+?)\*\*", page)
        phrases = {phrase.strip() for message in quoted for phrase in message.split("…")}
        self.assertIn("wrong passphrase for", phrases)
        self.assertEqual({phrase for phrase in phrases if phrase not in source}, set())

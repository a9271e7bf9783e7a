"""The troubleshooting page is searched by message, so it has to quote what braid really says."""

import re
import unittest

from runner.cache import REPOSITORY


class Troubleshooting(unittest.TestCase):
    def test_every_quoted_message_is_in_the_source(self) -> None:
        files = [*REPOSITORY.glob("rust/src/**/*.rs"), *REPOSITORY.glob("nix/*.nix")]
        source = "".join(path.read_text() for path in files if "test" not in path.name)
        source = re.sub(r"\\\n\s*", "", source)
        page = " ".join((REPOSITORY / "docs/src/troubleshooting.md").read_text().split())
        quoted = re.findall(r"\*\*(.+?)\*\*", page)
        phrases = {phrase.strip() for message in quoted for phrase in message.split("…")}
        self.assertIn("wrong passphrase for", phrases)
        self.assertEqual({phrase for phrase in phrases if phrase not in source}, set())

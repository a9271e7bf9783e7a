"""The host's view of a raw disk, on which "nothing changed" and "no plaintext" rest."""

import tempfile
import unittest
from pathlib import Path

from nas import MIB, images


class Images(unittest.TestCase):
    def image(self, writes: dict[int, bytes]) -> Path:
        path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "disk"
        images.create(path, 8 * MIB)
        with path.open("r+b") as file:
            for offset, data in writes.items():
                file.seek(offset)
                file.write(data)
        return path

    def test_digest_sees_any_byte_and_its_place(self) -> None:
        cases = [{}, {0: b"x"}, {0: b"y"}, {MIB: b"x"}, {8 * MIB - 1: b"x"}]
        self.assertEqual(len({images.digest(self.image(case)) for case in cases}), len(cases))

    def test_written_zeros_are_a_hole(self) -> None:
        self.assertEqual(
            images.digest(self.image({MIB: bytes(MIB)})), images.digest(self.image({}))
        )

    def test_search_crosses_blocks(self) -> None:
        image = self.image({MIB - 3: b"secret"})
        self.assertTrue(images.contains(image, b"secret"))
        self.assertFalse(images.contains(image, b"secrets"))

    def test_copy_replaces_everything(self) -> None:
        source, target = self.image({MIB: b"new"}), self.image({3 * MIB: b"old"})
        images.copy(source, target)
        self.assertEqual(target.read_bytes(), source.read_bytes())

"""The guest's kernel and disks."""

from pathlib import Path

from . import cache
from .commands import run_as_root, say

GUEST = Path(__file__).parent / "guest"


def image() -> Path:
    """A directory with `kernel`, `initrd`, `root.img` and `state.img`."""

    def assemble(directory: Path) -> None:
        system = _system()
        say("Assembling the guest image")
        run_as_root(GUEST / "assemble.sh", system, directory)

    return cache.entry(f"image-{cache.key(GUEST)}", assemble)


def _system() -> Path:
    def download(directory: Path) -> None:
        say("Downloading Debian 13 for the guest")
        run_as_root(GUEST / "bootstrap.sh", directory / "system.tar")

    key = cache.key(GUEST / "bootstrap.sh", GUEST / "packages.txt")
    return cache.entry(f"system-{key}", download) / "system.tar"

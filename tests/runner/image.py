"""The guest's kernel and disks."""

from pathlib import Path

from . import cache
from .commands import run_as_root, say

GUEST = Path(__file__).parent / "guest"


def image(guest: str) -> Path:
    """A directory with `kernel`, `initrd`, `root.img` and `state.img`."""

    def assemble(directory: Path) -> None:
        archive = system(guest)
        say("Assembling the guest image")
        run_as_root(GUEST / "assemble.sh", archive, directory)

    return cache.entry(f"image-{cache.key(guest, GUEST)}", assemble)


def system(guest: str) -> Path:
    """A tar archive of Debian 13 ("stable"), or of Debian "testing" as it is on that day."""

    def download(directory: Path) -> None:
        say(f"Downloading Debian {guest} for the guest")
        run_as_root(GUEST / "bootstrap.sh", guest, directory / "system.tar")

    key = cache.key(guest, GUEST / "bootstrap.sh", GUEST / "packages.txt")
    return cache.entry(f"system-{key}", download) / "system.tar"

"""The guest's kernel and disks."""

from pathlib import Path

from . import cache
from .commands import run_as_root, say

GUEST = Path(__file__).parent / "guest"


def image(kernel: str) -> Path:
    """A directory with `kernel`, `initrd`, `root.img` and `state.img`."""

    def assemble(directory: Path) -> None:
        archive = system(kernel)
        say("Assembling the guest image")
        run_as_root(GUEST / "assemble.sh", archive, directory)

    return cache.entry(f"image-{cache.key(kernel, GUEST)}", assemble)


def system(kernel: str) -> Path:
    """A tar archive of Debian 13; with `backports`, it has a newer kernel and btrfs-progs."""

    def download(directory: Path) -> None:
        say(f"Downloading Debian 13 ({kernel}) for the guest")
        run_as_root(GUEST / "bootstrap.sh", kernel, directory / "system.tar")

    key = cache.key(kernel, GUEST / "bootstrap.sh", GUEST / "packages.txt")
    return cache.entry(f"system-{key}", download) / "system.tar"

"""The guest's kernel and disks."""

from pathlib import Path

from . import cache
from .commands import run, run_as_root, say

GUEST = Path(__file__).parent / "guest"
# Debian has no package of it. This is the version in nixpkgs.
HDDFANCONTROL = "hddfancontrol@2.1.1"


def image(guest: str) -> Path:
    """A directory with `kernel`, `initrd`, `root.img` and `state.img`."""

    def assemble(directory: Path) -> None:
        archive, program = system(guest), hddfancontrol()
        say("Assembling the guest image")
        run_as_root(GUEST / "assemble.sh", archive, program, directory)

    return cache.entry(f"image-{cache.key(guest, GUEST, HDDFANCONTROL)}", assemble)


def system(guest: str) -> Path:
    """A tar archive of Debian 13 ("stable"), or of Debian "testing" as it is on that day."""

    def download(directory: Path) -> None:
        say(f"Downloading Debian {guest} for the guest")
        run_as_root(GUEST / "bootstrap.sh", guest, directory / "system.tar")

    key = cache.key(guest, GUEST / "bootstrap.sh", GUEST / "packages.txt")
    return cache.entry(f"system-{key}", download) / "system.tar"


def hddfancontrol() -> Path:
    def build(directory: Path) -> None:
        say(f"Building {HDDFANCONTROL} for the guest")
        cheaply = ["--debug", "--config=profile.dev.debug=false", "--no-default-features"]
        run("cargo", "install", "-q", "--locked", *cheaply, "--root", directory, HDDFANCONTROL)

    return cache.entry(f"program-{HDDFANCONTROL}", build) / "bin/hddfancontrol"

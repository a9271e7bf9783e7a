"""Earlier releases of braid, built from Git history. Today's binary must take over their pools."""

import shutil
import subprocess
from pathlib import Path

from . import cache
from .commands import Failure, run, say

# The commit of each release, oldest first. Add a line for each new one, and remove none.
RELEASES = [
    "e8278c20227654b1af49610e7de4d7b1e6bb501d",
]


def binary(commit: str) -> Path:
    def build(directory: Path) -> None:
        _require(commit)
        say(f"Building release {commit[:7]}")
        with cache.scratch() as source:
            run("git", "archive", f"--output={source}/source.tar", commit, cwd=cache.REPOSITORY)
            run("tar", "-xf", "source.tar", cwd=source)
            # Not in today's target directory, where cargo could take one braid for the other.
            target = source / "target"
            run("cargo", "build", "-q", "--locked", f"--target-dir={target}", cwd=source / "rust")
            shutil.copy(target / "debug/braid", directory)

    return cache.entry(f"release-{commit}", build) / "braid"


def _require(commit: str) -> None:
    look = ["git", "cat-file", "-e", f"{commit}^{{commit}}"]
    if subprocess.call(look, cwd=cache.REPOSITORY, stderr=subprocess.DEVNULL):
        raise Failure(
            f"release {commit[:7]} is not in this checkout's Git history."
            " If this is a shallow clone, run `git fetch --unshallow`"
        )

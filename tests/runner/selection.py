"""Chooses scenarios by folder, name or glob."""

from fnmatch import fnmatch
from pathlib import Path

from nas import Needs

from .cache import REPOSITORY
from .commands import Failure

SCENARIOS = REPOSITORY / "tests/scenarios"


def select(patterns: list[str], quick: bool = False, full: bool = False) -> dict[Path, Needs]:
    """The scenarios that match, or all, with their headers."""
    everything = sorted(SCENARIOS.glob("*/*.py"))
    names = [Path(pattern).name.removesuffix(".py") for pattern in patterns]
    paths = [] if names else everything
    for name in names:
        found = [
            path for path in everything if path.parent.name == name or fnmatch(path.stem, name)
        ]
        if not found:
            raise Failure(f"no folder or scenario in tests/scenarios matches {name}")
        paths += found

    def is_wanted(path: Path, needs: Needs) -> bool:
        if needs.only == "nixos" or (quick and not needs.quick):
            return False
        # A folder or a glob asks neither for a repeat nor for a release, whose build takes minutes.
        return full or not (needs.full or needs.from_release) or path.stem in names

    try:
        headers = {path: Needs.read(path) for path in paths}
    except ValueError as error:
        raise Failure(str(error)) from error
    chosen = {path: needs for path, needs in headers.items() if is_wanted(path, needs)}
    if not chosen:
        raise Failure("what matches runs only on NixOS, with --full or by its exact name")
    return chosen

"""Everything that needs no guest: the build, lint and unit tests."""

import json
import os
import subprocess
import sys
from pathlib import Path

from . import tools
from .cache import CACHE, REPOSITORY
from .commands import output, run, say

RUST = REPOSITORY / "rust"
TESTS = REPOSITORY / "tests"
# Unoptimised, braid's code alone would take up most of the memory that the scenarios allow it.
SMALL_DEBUG_BUILD = '--config=profile.dev.package.braid.opt-level="s"'


def build(release: bool = False) -> Path:
    say("Building braid")
    run("cargo", "build", "--locked", "--release" if release else SMALL_DEBUG_BUILD, cwd=RUST)
    metadata = output("cargo", "metadata", "--no-deps", "--format-version=1", cwd=RUST)
    return (
        Path(json.loads(metadata)["target_directory"])
        / ("release" if release else "debug")
        / "braid"
    )


def lint_scripts() -> None:
    files = [path for path in _sources() if path.is_file()]
    say("Linting Python")
    python = [path for path in files if path.suffix == ".py"]
    run("ruff", "check", "--no-cache", "--config=ruff.toml", *python, cwd=TESTS)
    run("ruff", "format", "--no-cache", "--config=ruff.toml", "--check", *python, cwd=TESTS)
    run("mypy", "--strict", f"--cache-dir={CACHE}/mypy", "-p", "nas", "-p", "runner", cwd=TESTS)
    say("Linting shell")
    run("shellcheck", *filter(_is_shell, files))
    say("Linting Nix")
    for path in (path for path in files if path.suffix == ".nix"):
        run("nixfmt", "--check", path)
        run("deadnix", "--fail", path)
        output("nix-instantiate", "--store", "dummy://", "--parse", path)


def lint_rust() -> None:
    say("Linting Rust")
    run("cargo", "fmt", "--check", cwd=RUST)
    run("cargo", "clippy", "--locked", "--all-targets", "--", "-D", "warnings", cwd=RUST)


def test_rust() -> None:
    say("Unit tests of braid")
    run("cargo", "test", "--locked", "--quiet", cwd=RUST)


def test_python() -> None:
    say("Unit tests of the scenarios and their runner")
    run(sys.executable, "-m", "unittest", "discover", "--start-directory=unit", cwd=TESTS)


def test_generated(binary: Path) -> None:
    """Gives what braid writes for other programs to those programs."""
    check_metrics()
    os.environ["BRAID"] = str(binary)
    say("The flake and the NixOS module")
    run(REPOSITORY / "checks/module-eval", cwd=REPOSITORY)
    say("Completions")
    run(REPOSITORY / "checks/completions", cwd=REPOSITORY)
    say("The manual")
    run(REPOSITORY / "docs/build", cwd=REPOSITORY)
    run(REPOSITORY / "checks/manual", cwd=REPOSITORY)


def check_metrics() -> None:
    say("The metrics")
    snapshot = RUST / "src/report/snapshots/braid__report__tests__metrics_text.snap"
    page = snapshot.read_text().split("---\n", 2)[2]
    subprocess.run([tools.promtool(), "check", "metrics"], input=page, text=True, check=True)
    run(tools.promtool(), "test", "rules", REPOSITORY / "checks/prometheus-rules.test.yml")


def _sources() -> list[Path]:
    listing = ("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    return [REPOSITORY / name for name in output(*listing, cwd=REPOSITORY).split("\0")]


def _is_shell(path: Path) -> bool:
    with path.open("rb") as file:
        line = file.readline(80).strip()
    return line.startswith(b"#!") and line.endswith(b"sh")

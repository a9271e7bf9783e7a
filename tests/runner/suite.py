"""Chooses scenarios and runs them side by side."""

import fnmatch
import subprocess
import sys
import time
from pathlib import Path

from nas import Needs

from . import cache
from .commands import Failure
from .slots import GUESTS

TESTS = cache.REPOSITORY / "tests"
LOGS = TESTS / "logs"
LINES_SHOWN = 220


def select(patterns: list[str]) -> list[Path]:
    """The scenarios that match, or all, the longest first."""
    everything = sorted(TESTS.glob("scenarios/*/*.py"))
    chosen = [] if patterns else everything
    for pattern in patterns:
        name = Path(pattern).name.removesuffix(".py")
        found = [p for p in everything if p.parent.name == name or fnmatch.fnmatch(p.stem, name)]
        if not found:
            raise Failure(f"no folder or scenario in tests/scenarios matches {pattern}")
        chosen += found
    try:
        needs = {path: Needs.read(path) for path in chosen}
    except ValueError as error:
        raise Failure(str(error)) from error
    ours = [path for path in needs if needs[path].only != "nixos"]
    return sorted(ours, key=lambda path: -needs[path].cost)


def run_all(scenarios: list[Path], binary: Path, releases: list[str], verbose: bool) -> bool:
    LOGS.mkdir(exist_ok=True)
    waiting = [(release, scenario) for release in releases for scenario in scenarios]
    total = len(waiting)
    running: dict[str, subprocess.Popen[bytes]] = {}
    failed = []
    try:
        while waiting or running:
            while waiting and len(running) < GUESTS:
                release, scenario = waiting.pop(0)
                name = scenario.stem if release == "stable" else f"{scenario.stem}.{release}"
                running[name] = _start(name, [binary, release, scenario])
            time.sleep(0.1)
            for name, process in list(running.items()):
                if process.poll() is not None:
                    del running[name]
                    _report(name, process.returncode == 0, verbose)
                    failed += [name] if process.returncode else []
    finally:
        for process in running.values():
            process.terminate()
            process.wait()
    if failed:
        print(f"Failed: {' '.join(failed)}")
    print(f"{total - len(failed)} passed, {len(failed)} failed")
    return not failed


def _start(name: str, arguments: list[str | Path]) -> "subprocess.Popen[bytes]":
    # With SIGTERM when this process dies, a scenario still removes its files.
    command = ["setpriv", "--pdeathsig", "TERM", sys.executable, "-um", "runner.scenario"]
    with (LOGS / f"{name}.log").open("wb") as log:
        return subprocess.Popen(
            [*command, *arguments],
            cwd=TESTS,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )


def _report(name: str, passed: bool, verbose: bool) -> None:
    log = LOGS / f"{name}.log"
    lines = log.read_text(errors="replace").splitlines()
    if verbose or not passed:
        print(f"--- {name}", *(lines if verbose else lines[-LINES_SHOWN:]), sep="\n")
    print(f"ok      {name} ({lines[-1]})" if passed else f"FAILED  {name}: see {log}", flush=True)

"""Runs scenarios side by side, and reports on each."""

import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from nas import Needs

from . import cache, releases
from .slots import BUSY_GUESTS

TESTS = cache.REPOSITORY / "tests"
LOGS = TESTS / "logs"
LINES_SHOWN = 220

# Lanes below this number take an ordinary slot each; this one takes the extra slot.
EXTRA_LANE = BUSY_GUESTS


@dataclass(frozen=True)
class Case:
    """One run of a scenario."""

    scenario: Path
    needs: Needs
    # "stable" or "testing": the release of Debian that it runs on.
    guest: str
    # The commit of the release that it starts with, if its header asks for one.
    release: str | None = None

    @property
    def name(self) -> str:
        parts = [self.scenario.stem]
        parts += [self.release[:7]] if self.release else []
        parts += [self.guest] if self.guest != "stable" else []
        return ".".join(parts)


def cases_of(scenarios: dict[Path, Needs], guests: list[str]) -> list[Case]:
    """Every run that these scenarios need, the longest first."""
    cases = []
    for guest in guests:
        for scenario, needs in scenarios.items():
            if needs.from_release:
                cases += [Case(scenario, needs, guest, commit) for commit in releases.RELEASES]
            else:
                cases.append(Case(scenario, needs, guest))
    return sorted(cases, key=lambda case: -case.needs.cost)


def next_case(queue: list[Case], lane: int) -> Case | None:
    """Scenarios that wait are kept for the extra lane, until the others have nothing else to do."""
    suited = [case for case in queue if case.needs.waits == (lane == EXTRA_LANE)]
    candidates = suited if lane == EXTRA_LANE else suited or queue
    return candidates[0] if candidates else None


def run_all(cases: list[Case], binary: Path, verbose: bool) -> bool:
    LOGS.mkdir(exist_ok=True)
    queue = list(cases)
    running: dict[int, tuple[Case, subprocess.Popen[bytes]]] = {}
    failed = []
    try:
        while queue or running:
            for lane in (EXTRA_LANE, *range(BUSY_GUESTS)):
                if lane not in running and (case := next_case(queue, lane)):
                    queue.remove(case)
                    running[lane] = case, _start(case, binary, lane)
            time.sleep(0.1)
            for lane, (case, process) in list(running.items()):
                if process.poll() is not None:
                    del running[lane]
                    _report(case.name, process.returncode == 0, verbose)
                    failed += [case.name] if process.returncode else []
    finally:
        for _, process in running.values():
            process.terminate()
            process.wait()
    if failed:
        print(f"Failed: {' '.join(failed)}")
    print(f"{len(cases) - len(failed)} passed, {len(failed)} failed")
    return not failed


def _start(case: Case, binary: Path, lane: int) -> "subprocess.Popen[bytes]":
    # With SIGTERM when this process dies, a scenario still removes its files.
    command = ["setpriv", "--pdeathsig", "TERM", sys.executable, "-um", "runner.scenario"]
    command += [str(binary), case.guest, str(case.scenario)]
    if case.release:
        command.append(f"--release={case.release}")
    if lane == EXTRA_LANE:
        command.append("--extra-slot")
    with (LOGS / f"{case.name}.log").open("wb") as log:
        return subprocess.Popen(
            command,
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

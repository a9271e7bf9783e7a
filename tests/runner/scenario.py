"""One scenario in a process of its own: `python -m runner.scenario BINARY RELEASE FILE`."""

import signal
import sys
import time
import traceback
from pathlib import Path
from types import FrameType

from nas import FULL, Needs, run_scenario

from . import cache, slots
from .debian import Debian


class Overdue(Exception):
    pass


def main(binary: Path, release: str, scenario: Path) -> int:
    needs = Needs.read(scenario)
    limit = (300 + 15 * needs.cost) * (10 if FULL else 1)

    def overdue(_signal: int, _frame: FrameType | None) -> None:
        raise Overdue(f"the scenario took more than {limit} s")

    signal.signal(signal.SIGALRM, overdue)
    with slots.slot(), cache.scratch() as directory:
        host = Debian(directory, binary, release, needs)
        started = time.monotonic()
        signal.alarm(limit)
        try:
            run_scenario(host, scenario)
            return 0
        except Exception:  # noqa: BLE001 - the guest is asked first, whatever went wrong
            signal.alarm(0)
            print(f"--- the guest\n{host.diagnosis()}--- the failure")
            traceback.print_exc(file=sys.stdout)
            return 1
        finally:
            host.qemu.crash()
            print(f"{time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main(Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])))

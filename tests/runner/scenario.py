"""One scenario in a process of its own: `python -m runner.scenario BINARY GUEST FILE`."""

import argparse
import signal
import sys
import time
import traceback
from pathlib import Path
from types import FrameType

from nas import FULL, Needs, run_scenario

from . import cache, releases, slots
from .debian import Debian


class Overdue(Exception):
    pass


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("binary", type=Path)
    parser.add_argument("guest")
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--release", help="start with the braid of this commit")
    parser.add_argument("--extra-slot", action="store_true")
    args = parser.parse_args()
    needs = Needs.read(args.scenario)
    first_binary = releases.binary(args.release) if args.release else args.binary
    limit = (300 + 15 * needs.cost) * (10 if FULL else 1)

    def overdue(_signal: int, _frame: FrameType | None) -> None:
        raise Overdue(f"the scenario took more than {limit} s")

    signal.signal(signal.SIGALRM, overdue)
    slot = slots.extra_slot if args.extra_slot else slots.slot
    with slot(), cache.scratch() as directory:
        # Debian testing keeps the usual scheduling, so that `--full` meets races in both ways.
        host = Debian(directory, first_binary, args.guest, needs, tuned=args.guest == "stable")
        host.upgrade_binary = args.binary
        started = time.monotonic()
        signal.alarm(limit)
        try:
            run_scenario(host, args.scenario)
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
    sys.exit(main())

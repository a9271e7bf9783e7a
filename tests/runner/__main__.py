"""The command line of tests/run."""

import argparse
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import cache, checks, releases, selection, suite, tools
from .commands import exit_with, say
from .debian import ANY_BUILD
from .image import image


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tests/run",
        description="With no names: lint, unit tests, the module, the manual and every scenario.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="folders, scenarios or globs")
    parser.add_argument("--binary", type=Path, help="run scenarios with this braid; build nothing")
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--lint", action="store_true", help="only lint")
    extent.add_argument("--quick", action="store_true", help="only the main job's scenarios")
    extent.add_argument(
        "--full", action="store_true", help="add Debian testing, repeats, upgrades, a long soak"
    )
    parser.add_argument("--testing", action="store_true", help="use Debian testing as the guest")
    parser.add_argument("-v", "--verbose", action="store_true", help="print passing logs too")
    args = parser.parse_args()
    if args.binary and not args.binary.is_file():
        parser.error(f"{args.binary} is not a file")
    if args.quick and args.names:
        parser.error("--quick chooses the scenarios itself")
    return args


def prepare_guests(cases: list[suite.Case]) -> None:
    for guest in sorted({case.guest for case in cases}):
        image(guest)
    for release in sorted({case.release for case in cases if case.release}):
        releases.binary(release)


def lint_scripts() -> None:
    tools.install_linters()
    checks.lint_scripts()


def build_and_check(cases: list[suite.Case]) -> Path:
    """All that comes before the scenarios. Each part leaves a processor idle, so they overlap."""
    tools.install_lint_packages()
    with ThreadPoolExecutor() as background:
        guests, scripts = background.submit(prepare_guests, cases), background.submit(lint_scripts)
        checks.lint_rust()
        # The unit tests leave a binary of their own in the same place.
        checks.test_rust()
        binary = checks.build()
        scripts.result()
        checks.test_generated(binary)
        guests.result()
    checks.test_python()
    return binary


def build_only(cases: list[suite.Case], binary: Path | None) -> Path:
    with ThreadPoolExecutor() as background:
        guests = background.submit(prepare_guests, cases)
        binary = binary or checks.build()
        guests.result()
    return binary


def main() -> bool:
    args = parse_arguments()
    guests = ["testing" if args.testing else "stable"]
    if args.full and not args.testing:
        guests = ["stable", "testing"]
    cases = suite.cases_of(selection.select(args.names, args.quick, args.full), guests)
    if args.lint:
        tools.install_lint_packages()
        lint_scripts()
        checks.lint_rust()
        return True

    tools.for_guests()
    cache.prune()
    binary = build_only(cases, args.binary) if args.names or args.binary else build_and_check(cases)

    if args.full:
        os.environ["BRAID_TESTS_FULL"] = "1"
    elif args.names:
        os.environ[ANY_BUILD] = "1"
    say("Scenarios")
    with cache.scratch() as directory:
        # A copy, so that a build in the meantime does not change what is tested.
        return suite.run_all(cases, Path(shutil.copy(binary, directory)), args.verbose)


exit_with(main)

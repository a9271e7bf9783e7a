"""The command line of tests/run."""

import argparse
import os
import shutil
from pathlib import Path

from . import cache, checks, suite, tools
from .commands import exit_with, say
from .debian import ANY_BUILD
from .image import image


def main() -> bool:
    parser = argparse.ArgumentParser(
        prog="tests/run",
        description="With no names: lint, unit tests, the module, the manual and every scenario.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="folders, scenarios or globs")
    parser.add_argument("--binary", type=Path, help="run scenarios with this braid; build nothing")
    parser.add_argument("--lint", action="store_true", help="only lint")
    parser.add_argument("--backports", action="store_true", help="use the newer kernel instead")
    parser.add_argument("--full", action="store_true", help="use both kernels, and soak for long")
    parser.add_argument("-v", "--verbose", action="store_true", help="print passing logs too")
    args = parser.parse_args()
    if args.binary and not args.binary.is_file():
        parser.error(f"{args.binary} is not a file")

    scenarios = suite.select(args.names)
    everything = not (args.names or args.binary)
    if everything or args.lint:
        tools.for_lint()
        checks.lint()
    if args.lint:
        return True
    binary = args.binary or checks.build()
    tools.for_guests()
    if everything:
        checks.test(binary)

    cache.prune()
    if args.names and not args.full:
        os.environ[ANY_BUILD] = "1"
    releases = ["backports" if args.backports else "stable"]
    if args.full:
        releases = ["stable", "backports"]
        os.environ["BRAID_TESTS_FULL"] = "1"
    for release in releases:
        image(release)
    say("Scenarios")
    with cache.scratch() as directory:
        # A copy, so that a build in the meantime does not change what is tested.
        binary = Path(shutil.copy(binary, directory))
        return suite.run_all(scenarios, binary, releases, args.verbose)


exit_with(main)

"""The command line of tests/demo: the real CLI at work on virtual disks."""

import argparse
import sys

from nas import CHEAP_KDF, MIB, PASS, PASSPHRASE, Nas, Needs

from . import cache, checks, slots, tools
from .commands import Failure, exit_with, say
from .console import log_in
from .debian import Debian


class Demo(Nas):
    def show(self, command: str, unshown: str = "", code: int = 0) -> None:
        """Prints a command and all that it says. `unshown` keeps the line short."""
        print(f"\nnas# {command}", flush=True)
        result = self.run(f"{command} {unshown} 2>&1", code=None)
        print(result.out, end="", flush=True)
        result.exits(code)

    def tell(self, text: str) -> None:
        print()
        say(text)

    def verify(self) -> None:
        self.files.verify()
        self.tell(f"All {len(self.files.hashes)} files read back with the right SHA-256.")


def perform(nas: Demo) -> None:
    unattended = f"--yes {PASS} {CHEAP_KDF}"
    nas.tell("Two blank disks become an encrypted mirror. The demo answers the prompts.")
    a, b = nas.plug_many("a", "b")
    nas.show(f"braid add {a.spec} {b.spec}", unattended)
    nas.files.store("holiday.jpg", "taxes.pdf", "thesis.odt", size=4 * MIB)
    nas.show(f"ls -lh {nas.mount}")
    nas.show("braid status")

    nas.tell("A snapshot is taken, as it can be every hour. A deleted file comes back from it.")
    nas.show("braid snapshot create")
    nas.show(f"rm {nas.mount}/thesis.odt")
    nas.show(f"braid restore {nas.mount}/thesis.odt")
    nas.verify()

    nas.tell("Locked, the disks hold only ciphertext. One passphrase opens them all.")
    nas.show("braid lock")
    nas.show("braid unlock", PASS)
    nas.verify()

    nas.tell("Now disk b is pulled out of the running machine. The alarm sounds by itself.")
    nas.pull(b)
    nas.wait_for_unit("braid-alert.service")
    nas.show("braid status")
    nas.show("braid ack")
    nas.verify()

    nas.tell("A new disk takes its place.")
    c = nas.plug("c")
    nas.show(f"braid replace --old b --new {c.spec}", unattended)
    nas.show("braid status")
    nas.verify()


def main() -> bool:
    parser = argparse.ArgumentParser(prog="tests/demo", description="Shows braid in a guest.")
    parser.add_argument("--shell", action="store_true", help="afterwards, log in to the guest")
    args = parser.parse_args()
    if args.shell and not sys.stdin.isatty():
        parser.error("--shell needs a terminal")

    tools.for_guests()
    binary = checks.build()
    cache.prune()
    with slots.slot(), cache.scratch() as directory:
        host = Debian(directory, binary, "stable", Needs())
        try:
            nas = Demo(host, Needs())
            nas.set_up()
            perform(nas)
            if args.shell:
                spare = nas.plug("d")
                nas.tell(f"The passphrase is '{PASSPHRASE}'. {spare} is blank.")
                say("This is a root shell in the guest. `exit` throws the guest away.")
                log_in(host.qemu.spare)
        except (AssertionError, TimeoutError) as error:
            raise Failure(f"{error}\n--- the guest\n{host.diagnosis()}") from error
        finally:
            host.qemu.crash()
    return True


exit_with(main)

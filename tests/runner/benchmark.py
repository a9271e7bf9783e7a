"""The command line of tests/bench: braid beside the stock tools, in one guest."""

import argparse
import statistics
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from nas import CHEAP_KDF, MIB, PASS, Nas, Needs, adding
from nas.nas import PASSPHRASE_FILE, STATE

from . import cache, checks, slots, tools
from .commands import exit_with, say
from .debian import Debian

# The same work for every disk, and enough of it to outweigh starting a process.
EQUAL_KDF = "--pbkdf=argon2id --pbkdf-memory=131072 --pbkdf-force-iterations=4 --pbkdf-parallel=1"
BY_HAND = "/mnt/by-hand"


class Bench(Nas):
    def seconds(self, command: str) -> float:
        clock = f"a=$EPOCHREALTIME; {{ {command}; }} >/dev/null; echo $a $EPOCHREALTIME"
        start, end = self.out(clock).split()
        return float(end) - float(start)

    def kdf_seconds(self, command: str) -> float:
        """The time from each "key derivation" in cryptsetup's debug output to its next line."""
        trace = "strace -qf --seccomp-bpf -ttt -s 99 -e trace=write -o /run/kdf.$$"
        wrapper = (
            f'#!/bin/sh\nexec {trace} stdbuf -oL {self.out("type -P cryptsetup")} --debug "$@"\n'
        )
        self.write("/run/traced/cryptsetup", wrapper, "755")
        self.run(f"rm -f /run/kdf.*; PATH=/run/traced:$PATH; {{ {command}; }} >/dev/null")
        lines = self.out("cat /run/kdf.* | grep ' write(1,'").splitlines()
        spans = [pair for pair in pairwise(lines) if "keyslot key derivation" in pair[0]]
        assert len(spans) >= len("abcd"), lines
        return sum(float(end.split()[1]) - float(start.split()[1]) for start, end in spans)

    def compare(
        self,
        job: str,
        ours: str,
        stock: str,
        rounds: int,
        reset: str = ":",
        clock: Callable[[str], float] | None = None,
    ) -> None:
        """Takes the two in turn, so that whatever else the host does slows both."""
        times: tuple[list[float], list[float]] = ([], [])
        for _ in range(rounds):
            for command, taken in zip((ours, stock), times, strict=True):
                self.run(reset)
                taken.append((clock or self.seconds)(command))
        braid, baseline = (statistics.median(taken) for taken in times)
        print(f"| {job} | {braid:.3f} s | {baseline:.3f} s | {baseline / braid:.1f}x |", flush=True)

    def each(self, command: str) -> str:
        """`command` once for each of the pool's disks, whose name is `$n` and path `$d`."""
        path = self.disks["a"].path.removesuffix("a")
        return f"for n in a b c d; do d={path}$n; {command}; done"

    def system_calls(self, command: str) -> int:
        return int(self.out(f"strace -f braid {command} 2>&1 >/dev/null | wc -l"))

    def peak_mebibytes(self, command: str) -> float:
        return int(self.out(f"command time -f %M braid {command} 2>&1 >/dev/null")) / 1024


def looking(nas: Bench) -> None:
    mount = nas.mount
    scrub = f"btrfs scrub status {mount}"
    health = f"btrfs filesystem show {mount}; btrfs device stats {mount}; "
    health += nas.each("cryptsetup status braid-$n")
    dumps = nas.each("cryptsetup luksDump $d")
    nas.compare("`idle`", "braid idle", scrub, 101)
    nas.compare("`monitor`", "braid monitor", health, 101)
    everything = f"{health}; btrfs filesystem usage {mount}; {scrub}; {dumps}"
    nas.compare("`status --json`", "braid status --json", everything, 101)


def with_kdf(nas: Bench, kdf: str) -> str:
    """Locks the pool and gives its passphrase this KDF. Returns the stock command to mount it."""
    nas.run(f"head -c -1 {PASSPHRASE_FILE} >/root/exact; braid lock")
    nas.run(nas.each(f"cryptsetup luksConvertKey -S 0 -d /root/exact {kdf} $d"))
    others = ",".join(f"device=/dev/mapper/braid-{name}" for name in "bcd")
    return f"mount /dev/mapper/braid-a {nas.mount} -o {others}"


def passphrase(nas: Bench) -> None:
    mount = with_kdf(nas, EQUAL_KDF)
    # This unlock also brings the header backups up to date.
    nas.unlock()
    test = "cryptsetup open --test-passphrase -d /root/exact $d"
    stock = nas.each(f"{test}; cryptsetup open -d /root/exact $d braid-$n")
    nas.compare("passphrase unlock", f"braid unlock {PASS}", f"{stock}; {mount}", 3, "braid lock")


def key_file(nas: Bench) -> None:
    # cryptsetup tries slots in the order in which they were written, so the key comes last.
    mount = with_kdf(nas, "--pbkdf=argon2id")
    nas.run(f"mkdir /root/key; braid enroll /root/key --generate {PASS}")
    stock = nas.each("cryptsetup open -d /root/key/braid.key $d braid-$n")
    ours = "braid unlock --key-file /root/key/braid.key"
    nas.compare("key-file unlock", ours, f"{stock}; {mount}", 3, "braid lock")
    nas.compare("its time in the KDF", ours, stock, 3, "braid lock", nas.kdf_seconds)


def moving_data(nas: Bench) -> None:
    cheap = CHEAP_KDF.replace("--luks-format-arg=", "")
    for disk in nas.plug_many("w", "x", "y", "z"):
        nas.run(f"cryptsetup luksFormat -q {cheap} {disk} {PASSPHRASE_FILE}")
        nas.run(f"cryptsetup open -d {PASSPHRASE_FILE} {disk} hand-{disk.name}")
    nas.run("mkfs.btrfs -q -d raid1 -m raid1 /dev/mapper/hand-?")
    nas.run(f"mkdir {BY_HAND}; mount /dev/mapper/hand-w {BY_HAND}")
    write = "dd if=/dev/zero of={}/file bs=1M count=32 conv=fsync status=none"
    nas.compare("writing 32 MiB", write.format(nas.mount), write.format(BY_HAND), 7, "sync")
    read = "dd if={}/file of=/dev/null bs=1M status=none"
    drop = "sync; echo 1 >/proc/sys/vm/drop_caches; dd --version"
    nas.compare("reading 32 MiB", read.format(nas.mount), read.format(BY_HAND), 7, drop)


def growing(nas: Bench) -> None:
    print("\n| disks | `status --json` | `monitor` | unlock | most system calls | most memory |")
    print("| --- " * 6 + "|")
    for count in (4, 40):
        nas.run(f"braid lock; rm -r {STATE}")
        disks = nas.plug_many(*(f"s{count}-{n}" for n in range(count)), size=512 * MIB)
        nas.braid(adding(*disks), timeout=3600)
        commands = ("status --json", "monitor", "idle", "metrics")
        times = [
            statistics.median(nas.seconds(f"braid {c}") for _ in range(51)) for c in commands[:2]
        ]
        calls = max(nas.system_calls(command) for command in commands)
        memory = max(nas.peak_mebibytes(command) for command in commands)
        nas.lock()
        times.append(nas.seconds(f"braid unlock {PASS}"))
        cells = [count, *(f"{time:.3f} s" for time in times), calls, f"{memory:.1f} MiB"]
        print("|", *(f"{cell} |" for cell in cells))


PARTS = {part.__name__: part for part in (looking, moving_data, passphrase, key_file, growing)}


def main() -> bool:
    parser = argparse.ArgumentParser(prog="tests/bench", description="Times braid in a guest.")
    parser.add_argument("--binary", type=Path, help="time this braid instead of a release build")
    parser.add_argument("--only", choices=PARTS, nargs="+", help="time just these parts")
    parser.add_argument("--cores", type=int, choices=range(1, 9), default=1, help="of the guest")
    args = parser.parse_args()
    needs = Needs(pool=4, units=False, cores=args.cores)
    tools.for_guests()
    binary = args.binary or checks.build(release=True)
    with slots.slot(), cache.scratch() as directory:
        # Tuning would favour whichever side starts more processes.
        host = Debian(directory, binary, "stable", needs, tuned=False)
        try:
            nas = Bench(host, needs)
            nas.set_up()
            say("Medians, with four disks")
            print("| job | braid | stock tools | braid is faster by |\n" + "| --- " * 4 + "|")
            for name, part in PARTS.items():
                if name in (args.only or PARTS):
                    part(nas)
        finally:
            host.qemu.crash()
    return True


exit_with(main)

"""A guest that times its commands."""

import statistics
from collections.abc import Callable, Iterable
from itertools import pairwise

from nas import Nas


class Bench(Nas):
    def seconds(self, command: str) -> float:
        clock = f"a=$EPOCHREALTIME; {{ {command}; }} >/dev/null; echo $a $EPOCHREALTIME"
        start, end = self.run(clock, timeout=3600).out.split()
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
        print(f"| {job} | {braid:.3f} s | {baseline:.3f} s | {baseline / braid:.2f}x |", flush=True)

    def median(self, command: str, rounds: int) -> float:
        return statistics.median(self.seconds(command) for _ in range(rounds))

    def stock_looks(self, names: Iterable[str]) -> dict[str, str]:
        """For each command that looks at the pool, the stock commands that tell as much."""
        scrub = f"btrfs scrub status {self.mount}"
        health = f"btrfs filesystem show {self.mount}; btrfs device stats {self.mount}; "
        health += self.each("cryptsetup status braid-$n", names)
        dumps = self.each("cryptsetup luksDump $d", names)
        everything = f"{health}; btrfs filesystem usage {self.mount}; {scrub}; {dumps}"
        return {"idle": scrub, "monitor": health, "status --json": everything}

    def each(self, command: str, names: Iterable[str] = "abcd") -> str:
        """`command` once for each of the pool's disks, whose name is `$n` and path `$d`."""
        path = self.disks["a"].path.removesuffix("a")
        return f"for n in {' '.join(names)}; do d={path}$n; {command}; done"

    def system_calls(self, command: str) -> int:
        return int(self.out(f"strace -f braid {command} 2>&1 >/dev/null | wc -l"))

    def peak_mebibytes(self, command: str) -> float:
        return int(self.out(f"command time -f %M braid {command} 2>&1 >/dev/null")) / 1024

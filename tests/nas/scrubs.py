"""The pool's scrub, as the scenarios hold it open and watch it."""

from typing import Any

from .images import MIB
from .nas import Nas

UNIT = "braid-scrub.service"
TIMER = "braid-scrub.timer"


class Scrubs:
    def __init__(self, nas: Nas) -> None:
        self.nas = nas

    def status(self) -> Any:
        return self.nas.braid("scrub status --json").json()

    def wait(self, state: str) -> Any:
        """Waits for a state and, unless that is "running", for the unit to end."""
        self.nas.wait_for(lambda: self.status()["state"] == state, f"a scrub that is {state}")
        if state != "running":
            self.nas.wait_until(f"! systemctl is-active {UNIT} | grep -E '^(de)?activ'")
        return self.status()

    def slow_down(self, mebibytes: int = 192) -> None:
        """Makes a scrub take minutes. It reads preallocated space, which costs no writing."""
        self.nas.run(f"cd '{self.nas.mount}'; fallocate -l {mebibytes}M ballast; sync -f .")
        self.throttle(2 * MIB)

    def throttle(self, rate: int | None) -> None:
        for disk in self.nas.disks.values():
            if disk.port is not None:
                disk.throttle(rate)

    def start_slowly(self, mebibytes: int = 192) -> Any:
        self.slow_down(mebibytes)
        self.nas.braid("scrub start")
        return self.wait("running")

    def hurry(self) -> None:
        """Undoes `slow_down`."""
        self.throttle(None)
        self.nas.run(f"cd '{self.nas.mount}'; rm ballast; sync -f .")

    def finish(self) -> Any:
        self.hurry()
        return self.wait("finished")

    def record(self, key: str) -> list[int]:
        """One number for each disk from the record that btrfs-progs keeps."""
        fields = self.nas.out("cat /var/lib/btrfs/scrub.status.*-????????????").split()
        pairs = (field.split(":") for line in fields for field in line.split("|"))
        return [int(pair[1]) for pair in pairs if pair[0] == key]

    def schedule(self, seconds: int) -> int:
        """Makes the timer due once, that long from now. Returns the moment."""
        due = int(self.nas.out("date +%s")) + seconds
        self.nas.add_units({f"{TIMER}.d/due.conf": f"[Timer]\nOnCalendar=\nOnCalendar=@{due}\n"})
        return due

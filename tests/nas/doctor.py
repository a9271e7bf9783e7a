"""`braid doctor`, read as a person would: its faults, and the commands that it gives."""

import re
from typing import Any

from .nas import PASS, Nas


class Findings:
    def __init__(self, nas: Nas, flags: str = "", code: int = 0) -> None:
        self.nas = nas
        answer = nas.braid(f"doctor --json {flags}", code).json()
        assert answer["passed"] == (code == 0), answer
        self.checks: list[Any] = answer["checks"]

    def __getitem__(self, name: str) -> Any:
        (check,) = (check for check in self.checks if check["name"] == name)
        return check

    def names(self, status: str) -> set[str]:
        return {check["name"] for check in self.checks if check["status"] == status}

    def obey(self, *names: str) -> None:
        """Runs the first command in the fix of each fault of these checks."""
        for name in names:
            fixes = [it["fix"] for it in self.checks if it["name"] == name and it["fix"]]
            assert fixes, f"doctor gives no advice on {name}: {self.checks}"
            for fix in fixes:
                command = re.findall("`(.*?)`", fix)[0]
                secret = f" {PASS}" if command == "braid unlock" else ""
                self.nas.run(f"{command}{secret} </dev/null")

"""A scenario's header: its `#: ` lines are TOML, which Nix and Python both read."""

import os
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Config = dict[str, Any]

# Set by `tests/run --full`: a scenario should add its repeats, and go on for longer.
FULL = "BRAID_TESTS_FULL" in os.environ

SERVICES = ("smbd", "sshd")


@dataclass(frozen=True)
class Needs:
    pool: int = 0
    locked: bool = False
    units: bool = True
    sata: bool = False
    cores: int = 1
    nic: str | None = None
    services: list[str] = field(default_factory=list)
    only: str | None = None
    from_release: bool = False
    quick: bool = False
    full: bool = False
    waits: bool = False
    cost: int = 20
    config: Config = field(default_factory=dict)
    variants: dict[str, Config] = field(default_factory=dict)

    @classmethod
    def read(cls, scenario: Path) -> "Needs":
        lines = scenario.read_text().splitlines()
        header = "\n".join(line[3:] for line in lines if line.startswith("#: "))
        try:
            return cls(**tomllib.loads(header))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{scenario.name}: bad header: {error}") from error

    def __post_init__(self) -> None:
        if self.only not in (None, "debian", "nixos"):
            raise ValueError("`only` is 'debian' or 'nixos'")
        if self.from_release and self.only != "debian":
            raise ValueError("`from_release` needs `only = 'debian'`")
        if self.quick and self.full:
            raise ValueError("`quick` and `full` exclude each other")
        if not set(self.services) <= set(SERVICES):
            raise ValueError(f"`services` are chosen from {SERVICES}")

    def braid_config(self, variant: str | None = None) -> Config:
        config = merged({"systemd_lifecycle": self.units}, self.config)
        return merged(config, self.variants[variant]) if variant else config


def merged(base: Config, changes: Config) -> Config:
    """Like Nix's `lib.recursiveUpdate`."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both_tables else value
    return result

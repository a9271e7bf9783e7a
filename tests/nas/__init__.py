"""What a scenario may use: a NAS to drive, on NixOS or on the portable runner."""

from .disks import Disk
from .host import Host
from .images import GIB, KIB, MIB
from .jobs import Job, Terminal
from .nas import CHEAP_KDF, PASS, PASSPHRASE, Nas, adding
from .needs import FULL, Needs
from .scenario import run_scenario
from .shell import Result

__all__ = [
    "CHEAP_KDF",
    "FULL",
    "GIB",
    "KIB",
    "MIB",
    "PASS",
    "PASSPHRASE",
    "Disk",
    "Host",
    "Job",
    "Nas",
    "Needs",
    "Result",
    "Terminal",
    "adding",
    "run_scenario",
]

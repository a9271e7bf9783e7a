"""Runs one scenario file."""

import logging
import runpy
import sys
from pathlib import Path

from .host import Host
from .nas import Nas
from .needs import Needs
from .shell import log


def run_scenario(host: Host, path: str | Path) -> None:
    log.addHandler(logging.StreamHandler(sys.stdout))
    log.setLevel(logging.INFO)
    run = runpy.run_path(str(path))["run"]
    nas = Nas(host, Needs.read(Path(path)))
    nas.set_up()
    run(nas)
    # The NixOS driver ends with a `sync` on a machine that is still on. That would wait for any
    # disk that the scenario has left slow or hung, and for ever on a machine that falls asleep.
    nas.cut_power()

"""Runs one scenario file."""

import runpy
from pathlib import Path

from .host import Host
from .nas import Nas
from .needs import Needs


def run_scenario(host: Host, path: str | Path) -> None:
    run = runpy.run_path(str(path))["run"]
    nas = Nas(host, Needs.read(Path(path)))
    nas.set_up()
    run(nas)

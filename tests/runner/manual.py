"""The command line of checks/manual: the manual's configurations, given to Nix and to braid."""

import argparse
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nas.manual import REPOSITORY, Block, all_blocks
from nas.needs import Config, merged

from .commands import Failure, exit_with

FIRST_PAGE = "getting-started.md"
# Their JSON is what braid prints or stores, and no configuration.
PAGES_OF_OTHER_JSON = ("json.md", "token.md", "history.md")

# What the pages take for granted.
MACHINE = """{
  imports = [ ./hardware-configuration.nix %s ];
  boot.loader.systemd-boot.enable = true;
  users.users.you.isNormalUser = true;
  system.stateVersion = "26.05";
}
"""


def is_flake(block: Block) -> bool:
    return "outputs =" in block.text


def as_module(block: Block) -> str:
    text = block.text
    if text.startswith("modules ="):
        # The flake imports braid's module itself.
        text = f"imports = let braid.nixosModules.default = {{ }}; in {{ {text} }}.modules;"
    return f"{{ config, lib, pkgs, ... }}: {{\n{text}\n}}\n"


def write_flake(directory: Path, blocks: list[Block]) -> None:
    """The first page's flake, with every other block in its configuration."""
    [flake] = filter(is_flake, blocks)
    modules = {
        f"{Path(block.page).stem}-{number}.nix": as_module(block)
        for number, block in enumerate(blocks)
        if block != flake
    }
    machine = MACHINE % " ".join(f"./{name}" for name in modules)
    directory.mkdir(parents=True)
    shutil.copy(REPOSITORY / "checks/hardware-configuration.nix", directory)
    for name, text in {"flake.nix": flake.text, "configuration.nix": machine, **modules}.items():
        (directory / name).write_text(text)


def succeed(where: str, *command: str) -> str:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise Failure(f"{where}: {result.stderr}")
    return result.stdout


def settings_of(block: Block) -> Config:
    """What a block sets under `braid`. Nix is lazy, so the rest needs no nixpkgs."""
    arguments = '{ config = { }; lib = { }; pkgs.apprise = "/apprise"; }'
    expression = f"(({as_module(block)}) {arguments}).braid or {{ }}"
    evaluate = ("nix-instantiate", "--store", "dummy://", "--eval", "--strict", "--json", "--expr")
    settings: Config = as_keys(json.loads(succeed(block.section, *evaluate, expression)))
    return settings


def as_keys(options: Any) -> Any:
    if not isinstance(options, dict):
        return options
    misspelt = [name for name in options if "_" in name]
    if misspelt:
        raise Failure(f"{misspelt}: Nix options are in camelCase")
    return {
        re.sub("[A-Z]", r"_\g<0>", name).lower(): as_keys(value) for name, value in options.items()
    }


def configurations(blocks: list[Block]) -> Iterator[tuple[Block, Config]]:
    """A block of Nix adds to those above it on its page. One of JSON stands alone."""
    so_far: dict[str, Config] = {}
    for block in blocks:
        if block.language == "json" and block.page not in PAGES_OF_OTHER_JSON:
            yield block, json.loads(block.text)
        elif block.language == "nix" and not is_flake(block):
            earlier = so_far.get(block.page, {"systemd_lifecycle": True})
            so_far[block.page] = merged(earlier, settings_of(block))
            yield block, so_far[block.page]


def load_each(blocks: list[Block], binary: str) -> None:
    found = list(configurations(blocks))
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        for block, config in found:
            Path(file.name).write_text(
                block.text if block.language == "json" else json.dumps(config)
            )
            succeed(block.section, binary, "--config", file.name, "generate", "units")

    # A scenario runs the first page's JSON, and so speaks for its Nix.
    first = {block.language: config for block, config in found if block.page == FIRST_PAGE}
    if first["nix"] != first["json"]:
        raise Failure(f"the Nix and the JSON of {FIRST_PAGE} differ: {first}")
    print(f"braid accepts the manual's {len(found)} configurations.")


def main() -> bool:
    parser = argparse.ArgumentParser(
        prog="checks/manual",
        description="Has the binary $BRAID load each configuration of the README and the manual.",
    )
    parser.add_argument(
        "--write-flake", type=Path, metavar="DIR", help="instead, write all their Nix as one flake"
    )
    args = parser.parse_args()
    blocks = all_blocks()
    if args.write_flake:
        write_flake(args.write_flake, [block for block in blocks if block.language == "nix"])
    elif "BRAID" in os.environ:
        load_each(blocks, os.environ["BRAID"])
    else:
        parser.error("set BRAID to the binary")
    return True


exit_with(main)

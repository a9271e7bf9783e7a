"""The scenarios must also run on NixOS, which most machines that run these tests cannot build."""

import ast
import re
import tarfile
import unittest
from pathlib import Path

from runner.cache import REPOSITORY
from runner.image import system

TESTS = REPOSITORY / "tests"
SHARED = sorted([*TESTS.glob("nas/*.py"), *TESTS.glob("scenarios/*/*.py")])

# From nixos/lib/test-driver/src/test_driver/machine, and also in runner/qemu.py.
MACHINE = {"crash", "execute", "qmp_client", "shutdown", "start", "state_dir", "wait_for_shutdown"}

# Debian packages whose commands every NixOS system has.
ON_EVERY_NIXOS = {
    *("bash", "coreutils", "dash", "diffutils", "findutils", "grep", "gzip", "hostname"),
    *("libc-bin", "login", "mawk", "ncurses-bin", "passwd", "sed", "systemd", "systemd-sysv"),
    *("tar", "time", "udev"),
}
NIXPKGS_NAMES = {
    "bsdutils": "util-linux",
    "cryptsetup-bin": "cryptsetup",
    "dmsetup": "lvm2",
    "fdisk": "util-linux",
    "mount": "util-linux",
    "openssh-client": "openssh",
    "openssh-server": "openssh",
    "samba-common-bin": "samba",
    "smbclient": "samba",
    "util-linux-extra": "util-linux",
    "xz-utils": "xz",
}

RUNS_A_COMMAND = {"ok", "out", "run", "spawn", "terminal", "wait_until"}
COMMAND_POSITION = re.compile(
    r"(?:^|[;&|(\n]|[{!]\s|\b(?:do|then|else|if|until|while|exec|xargs|env)\s)\s*(?=([\w.-]+)(?![\w./=-]))"
)


def foreign_calls(source: str) -> set[str]:
    """What the code takes from a machine or a runner that nixosTest lacks."""
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value).rpartition(".")[2]
            if (owner == "machine" and node.attr not in MACHINE) or node.attr == "qemu":
                found.add(node.attr)
        elif isinstance(node, ast.Import | ast.ImportFrom):
            found.update(re.findall(r"\brunner\b", ast.unparse(node)))
    return found


def commands(source: str) -> set[str]:
    """The words in command position of each shell command in the code."""
    tree = ast.parse(source)
    values = {
        ast.unparse(node.targets[0]): node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign)
    }

    def text(node: ast.expr, seen: tuple[str, ...] = ()) -> str:
        match node:
            case ast.Constant(value=str(value)):
                return value
            case ast.JoinedStr(values=parts):
                return "".join(text(part, seen) for part in parts)
            case ast.FormattedValue(value=inner):
                return text(inner, seen)
            case ast.BinOp(left=left, right=right):
                return text(left, seen) + text(right, seen)
            case ast.Name(id=name) if name in values and name not in seen:
                return text(values[name], (*seen, name))
        return "_"

    return {
        word
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and node.args
        if isinstance(node.func, ast.Attribute) and node.func.attr in RUNS_A_COMMAND
        for word in COMMAND_POSITION.findall(text(node.args[0]))
    }


def debian_packages(archive: Path) -> dict[str, str]:
    """The package of each command in the Debian guest."""
    packages = {}
    with tarfile.open(archive) as tar:
        for member in tar:
            listing = re.fullmatch(r"\./var/lib/dpkg/info/([^:]+).*\.list", member.name)
            if listing and (file := tar.extractfile(member)):
                for name in re.findall(
                    r"^(?:/usr)?/s?bin/(.+)$", file.read().decode(), re.MULTILINE
                ):
                    packages[name] = listing[1]
    return packages


class Parity(unittest.TestCase):
    def test_only_shared_machine_calls(self) -> None:
        used = {path.name: foreign_calls(path.read_text()) for path in SHARED}
        self.assertEqual({name: calls for name, calls in used.items() if calls}, {})

    def test_a_foreign_call_is_noticed(self) -> None:
        source = "import runner.cache\nnas.machine.spare\nnas.host.qemu\nnas.machine.crash()"
        self.assertEqual(foreign_calls(source), {"runner", "spare", "qemu"})

    def test_only_tools_that_nixos_installs(self) -> None:
        listed = set((REPOSITORY / "checks/tools.nix").read_text().split())
        packages = debian_packages(system("stable"))
        self.assertEqual(packages["cryptsetup"], "cryptsetup-bin")
        lacking = {
            f"{path.name}: {command} ({package})"
            for path in SHARED
            if not re.search(r'^#: only = "debian"', path.read_text(), re.MULTILINE)
            for command in commands(path.read_text())
            if (package := packages.get(command)) and package not in ON_EVERY_NIXOS
            if NIXPKGS_NAMES.get(package, package) not in listed
        }
        self.assertEqual(lacking, set(), "add these to checks/tools.nix")

    def test_commands_are_found(self) -> None:
        source = "x = 'perl -e'\nnas.run(f'{x} 1 | a b; if c; then d=$(e {disk}); fi')"
        self.assertLessEqual({"perl", "a", "c", "e"}, commands(source))
        self.assertNotIn("b", commands(source))

    def test_no_path_that_nixos_lacks(self) -> None:
        fixed = re.compile(r"(?<![\w./}])(?:/usr)?/s?bin/(?!sh\b|env\b)[\w.-]+")
        used = {
            f"{path.name}: {found}"
            for path in SHARED
            if not re.search(r'^#: only = "debian"', path.read_text(), re.MULTILINE)
            for found in fixed.findall(path.read_text())
        }
        self.assertEqual(used, set())

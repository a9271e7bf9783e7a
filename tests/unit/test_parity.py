"""The scenarios must also run on NixOS, which most machines that run these tests cannot build."""

import ast
import functools
import re
import tarfile
import unittest
from pathlib import Path

from runner.cache import REPOSITORY
from runner.image import system

TESTS = REPOSITORY / "tests"
SHARED = sorted([*TESTS.glob("nas/*.py"), *TESTS.glob("scenarios/*/*.py")])
ON_NIXOS = [
    path for path in SHARED if not re.search(r'^#: only = "debian"', path.read_text(), re.MULTILINE)
]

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
    "ntfy": "ntfy-sh",
    "nut-client": "nut",
    "nut-server": "nut",
    "openssh-client": "openssh",
    "openssh-server": "openssh",
    "python3-minimal": "(python3.withPackages",
    "samba-common-bin": "samba",
    "smbclient": "samba",
    "tang-common": "tang",
    "util-linux-extra": "util-linux",
    "xz-utils": "xz",
}

RUNS_A_COMMAND = {"ok", "out", "run", "spawn", "terminal", "wait_until"}
COMMAND_POSITION = re.compile(
    r"(?:^|[;&|(\n]|[{!]\s|\b(?:do|then|else|if|until|while|exec|xargs|env)\s)\s*(?=([\w.-]+)(?![\w./=-]))"
)

# On NixOS a unit's PATH has only the commands of these Debian packages.
ON_PATH_OF_UNITS = {"systemd", "systemd-sysv", "udev"}
BUILT_INTO_SH = {"echo", "false", "kill", "printf", "pwd", "test", "true"}

WRITTEN_BY_SHELL = re.compile(r"(?:>\s*|\btee (?:-a )?|\bsed -i [^;|]*?\s)(/etc/[^\s;]*)")
# `Nas.add_units` writes the first. The second is then renamed over the link.
WRITABLE = re.compile(r"/etc/systemd/system\.control/|/etc/braid/config\.json\.new$")
INSTALLS = re.compile(r"\b(?:braid (?:un)?install|systemctl (?:enable|disable|edit|mask|unmask))\b")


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


class Code:
    """The strings of a Python file. `_` stands for a part that is known only when it runs."""

    def __init__(self, source: str) -> None:
        self.nodes = list(ast.walk(ast.parse(source)))
        self.values = {
            ast.unparse(node.targets[0]): node.value
            for node in self.nodes
            if isinstance(node, ast.Assign)
        }

    def text(self, node: ast.expr, seen: tuple[str, ...] = ()) -> str:
        match node:
            case ast.Constant(value=str(value)):
                return value
            case ast.JoinedStr(values=parts):
                return "".join(self.text(part, seen) for part in parts)
            case ast.FormattedValue(value=inner):
                return self.text(inner, seen)
            case ast.BinOp(left=left, right=right):
                return self.text(left, seen) + self.text(right, seen)
            case ast.Name(id=name) if name in self.values and name not in seen:
                return self.text(self.values[name], (*seen, name))
        return "_"

    def first_arguments(self, *methods: str) -> list[str]:
        return [
            self.text(node.args[0])
            for node in self.nodes
            if isinstance(node, ast.Call) and node.args
            if isinstance(node.func, ast.Attribute) and node.func.attr in methods
        ]

    def strings(self) -> list[str]:
        """Each literal, with an f-string as a whole and not in its pieces."""
        formatted = [node for node in self.nodes if isinstance(node, ast.JoinedStr)]
        pieces = {piece for node in formatted for piece in node.values}
        plain = [node for node in self.nodes if isinstance(node, ast.Constant)]
        return [self.text(node) for node in (*formatted, *plain) if node not in pieces]


def commands(source: str) -> set[str]:
    """The words in command position of each shell command in the code."""
    scripts = Code(source).first_arguments(*RUNS_A_COMMAND)
    return {word for script in scripts for word in COMMAND_POSITION.findall(script)}


def commands_of_units(source: str) -> set[str]:
    """The words that the units in the code leave to be found on systemd's own PATH."""
    found = set()
    for unit in Code(source).strings():
        for line in re.findall(r"^Exec\w+=[-+!:]*(.*)", unit, re.MULTILINE):
            program, _, script = line.partition(" -c ")
            # systemd never looks for the program itself on the PATH that the unit sets.
            found.update(re.findall(r"^[\w.-]+", program))
            if "Environment=PATH=" not in unit:
                found.update(set(COMMAND_POSITION.findall(script.strip("'\""))) - BUILT_INTO_SH)
    return found


def changes_to_the_system(source: str) -> set[str]:
    """What the code does that NixOS leaves to a rebuild. Its files in /etc are read-only links."""
    code = Code(source)
    scripts = code.first_arguments(*RUNS_A_COMMAND)
    scripts += [f"braid {arguments}" for arguments in code.first_arguments("braid")]
    written = code.first_arguments("write")
    written += [path for script in scripts for path in WRITTEN_BY_SHELL.findall(script)]
    found = {path for path in written if path.startswith("/etc/") and not WRITABLE.match(path)}
    return found | {command for script in scripts for command in INSTALLS.findall(script)}


@functools.cache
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
            for path in ON_NIXOS
            for command in commands(path.read_text())
            if (package := packages.get(command)) and package not in ON_EVERY_NIXOS
            if NIXPKGS_NAMES.get(package, package) not in listed
        }
        self.assertEqual(lacking, set(), "add these to checks/tools.nix")

    def test_commands_are_found(self) -> None:
        source = "x = 'perl -e'\nnas.run(f'{x} 1 | a b; if c; then d=$(e {disk}); fi')"
        self.assertLessEqual({"perl", "a", "c", "e"}, commands(source))
        self.assertNotIn("b", commands(source))

    def test_units_need_only_systemd_on_their_path(self) -> None:
        packages = debian_packages(system("stable"))
        lacking = {
            f"{path.name}: {command}"
            for path in ON_NIXOS
            for command in commands_of_units(path.read_text())
            if command in packages and packages[command] not in ON_PATH_OF_UNITS
        }
        self.assertEqual(lacking, set(), "give these by the path that `type -P` prints")

    def test_commands_of_units_are_found(self) -> None:
        for unit, expected in (
            ("ExecStart=-sleep 1", {"sleep"}),
            ("ExecStop=/bin/sh -c 'cat a; echo b | tee c'", {"cat", "tee"}),
            ("Environment=PATH=/x\nExecStart=/bin/sh -c 'cat a'\nExecStop=rm a", {"rm"}),
            ("ExecStart={sleep} 1", set()),
        ):
            self.assertEqual(commands_of_units(repr(unit)), expected)

    def test_nothing_that_takes_a_rebuild_on_nixos(self) -> None:
        changes = {path.name: changes_to_the_system(path.read_text()) for path in ON_NIXOS}
        self.assertEqual({name: found for name, found in changes.items() if found}, {})

    def test_changes_to_the_system_are_found(self) -> None:
        source = (
            "A = '/etc/a'\nnas.write(A, '')\nnas.braid('install --yes')\n"
            "nas.run('cat /etc/b >>/etc/c; sed -i s/x/y/ /etc/d; systemctl mask e')"
        )
        expected = {"/etc/a", "braid install", "/etc/c", "/etc/d", "systemctl mask"}
        self.assertEqual(changes_to_the_system(source), expected)

    def test_no_path_that_nixos_lacks(self) -> None:
        fixed = re.compile(r"(?<![\w./}])/(?!bin/sh\b|usr/bin/env\b)(?:usr|s?bin|lib)/[\w./-]+")
        used = {
            f"{path.name}: {found}"
            for path in ON_NIXOS
            for found in fixed.findall(path.read_text())
        }
        self.assertEqual(used, set())

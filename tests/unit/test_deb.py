"""The Debian package asks for what `braid doctor` does, and its build refuses bad input."""

import re
import subprocess
import unittest

from runner.cache import REPOSITORY

DEB = REPOSITORY / "packaging/deb"
ESSENTIAL = {"coreutils", "util-linux"}
DEBIAN_NAMES = {"cryptsetup": "cryptsetup-bin", "nut": "nut-client"}


def field(name: str) -> str:
    return re.findall(rf"^{name}:(.*)", (DEB / "control").read_text(), re.MULTILINE)[0] + ","


class Deb(unittest.TestCase):
    def test_each_tool_of_doctor_is_asked_for_in_its_version(self) -> None:
        source = (REPOSITORY / "rust/src/doctor/tools.rs").read_text()
        tools = re.findall(r'(= )?\("[\w.-]+", "([\w-]+)", \((\d+), (\d+)\)\)', source)
        self.assertGreater(len(tools), 10)
        for optional, package, major, minor in tools:
            if package not in ESSENTIAL:
                version = "" if major == minor == "0" else rf" \(>= (\d:)?{major}\.{minor}\)"
                wanted = f" {DEBIAN_NAMES.get(package, package)}{version},"
                self.assertRegex(field("Recommends" if optional else "Depends"), wanted)

    def test_each_package_that_doctor_advises_is_suggested(self) -> None:
        source = "".join(path.read_text() for path in REPOSITORY.glob("rust/src/doctor/*.rs"))
        packages = re.findall(r'InstallPackage\("([\w-]+)"\)', source)
        self.assertTrue(packages)
        for package in packages:
            self.assertIn(f" {DEBIAN_NAMES.get(package, package)},", field("Suggests"))

    def test_bad_arguments_are_named(self) -> None:
        for arguments, why in (
            (["--binray", "x"], "cannot use '--binray'"),
            (["--binary"], "cannot use '--binary'"),
            (["--binary", "/no/such/braid"], "is not a program"),
            (["--binary", "/bin/true"], "is not braid"),
        ):
            ended = subprocess.run([DEB / "build", *arguments], capture_output=True, check=False)
            self.assertEqual(ended.returncode, 2)
            self.assertIn(why, ended.stderr.decode())

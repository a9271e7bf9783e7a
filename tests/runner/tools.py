"""Installs what the host lacks, and says so."""

import importlib.util
import os
import platform
import shutil
import sys
from pathlib import Path

from . import cache
from .commands import Failure, output, run, run_as_root, say

TOOLS = cache.CACHE / "tools"
VENV = TOOLS / "venv"

# The command or file that shows a Debian package to be there, and that package.
GUEST_PACKAGES = {
    "qemu-system-x86_64": "qemu-system-x86",
    "qemu-img": "qemu-utils",
    "mmdebstrap": "mmdebstrap",
    "mkfs.ext4": "e2fsprogs",
    "dpkg-shlibdeps": "dpkg-dev",
    "/usr/share/keyrings/debian-archive-keyring.gpg": "debian-archive-keyring",
}
LINT_PACKAGES = {
    "shellcheck": "shellcheck",
    "nix-instantiate": "nix-bin",
    "fish": "fish",
    "zsh": "zsh",
}
PYTHON_TOOLS = {"ruff": "0.17.8", "mypy": "2.5.0"}
CRATES = {
    "nixfmt_rs@0.5.3": [],
    "deadnix@1.3.1": [],
    "mdbook@0.5.4": ["--no-default-features", "--features=search"],
}

# Debian 12's own QEMU is 7.2, which emulates this workload much more slowly.
BACKPORTS = "deb http://deb.debian.org/debian bookworm-backports main"
BACKPORTED = ["qemu-system-x86", "qemu-system-common", "qemu-system-data", "qemu-utils", "seabios"]


def for_guests() -> None:
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    _install_packages(GUEST_PACKAGES)


def install_lint_packages() -> None:
    """Apart from `install_linters`, which may run in the background: this may ask for a password."""
    _install_packages(LINT_PACKAGES)


def install_linters() -> None:
    with cache.lock("tools"):
        _install_python_tools()
        _install_crates()
    os.environ["PATH"] = f"{TOOLS}/bin:{VENV}/bin:{os.environ['PATH']}"


def promtool() -> Path:
    """Unpacked, not installed: older releases ship it with a server that would start."""
    unpacked = TOOLS / "prometheus"
    program = Path(shutil.which("promtool") or unpacked / "usr/bin/promtool")
    with cache.lock("tools"), cache.scratch() as directory:
        if not program.exists():
            if not shutil.which("apt-get"):
                raise Failure("this is not Debian or Ubuntu: install promtool yourself")
            say(f"Unpacking promtool into {unpacked}")
            run_as_root("apt-get", "-qq", "update")
            package = "promtool" if output("apt-cache", "pkgnames", "promtool") else "prometheus"
            run("apt-get", "-qq", "download", package, cwd=directory)
            TOOLS.mkdir(parents=True, exist_ok=True)
            run("dpkg-deb", "--extract", *directory.glob("*.deb"), unpacked)
    return program


def _install_packages(wanted: dict[str, str]) -> None:
    missing = [name for sign, name in wanted.items() if not _present(sign)]
    if not missing:
        return
    if not shutil.which("apt-get"):
        raise Failure(f"this is not Debian or Ubuntu: install {', '.join(missing)} yourself")
    say(f"Installing {', '.join(missing)} with apt")
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-oDPkg::Lock::Timeout=600"]
    with cache.scratch() as directory:
        release = platform.freedesktop_os_release().get("VERSION_CODENAME")
        if "qemu-system-x86" in missing and release == "bookworm":
            say("QEMU comes from bookworm-backports; your apt sources stay as they are")
            usual = Path("/etc/apt/sources.list")
            sources = directory / "sources.list"
            sources.write_text(f"{usual.read_text() if usual.exists() else ''}\n{BACKPORTS}\n")
            apt.append(f"-oDir::Etc::SourceList={sources}")
            missing = [name for name in missing if name not in BACKPORTED]
            missing += [f"{name}/bookworm-backports" for name in BACKPORTED]
        run_as_root(*apt, "update")
        run_as_root(*apt, "install", "--no-install-recommends", *missing)


def _present(sign: str) -> bool:
    return Path(sign).exists() if sign.startswith("/") else bool(shutil.which(sign))


def _install_python_tools() -> None:
    missing = [
        f"{name}=={version}"
        for name, version in PYTHON_TOOLS.items()
        if not any(VENV.glob(f"lib/*/site-packages/{name}-{version}.dist-info"))
    ]
    if not missing:
        return
    if importlib.util.find_spec("ensurepip") is None:
        _install_packages({"ensurepip": "python3-venv"})
    say(f"Installing {', '.join(missing)} into {VENV}")
    run(sys.executable, "-m", "venv", VENV)
    run(VENV / "bin/pip", "install", "--quiet", "--disable-pip-version-check", *missing)


def _install_crates() -> None:
    installed = output("cargo", "install", "--list", "--root", TOOLS)
    for crate, features in CRATES.items():
        if crate.replace("@", " v") + ":" not in installed:
            say(f"Installing {crate} into {TOOLS}")
            cheaply = ["--debug", "--config=profile.dev.debug=false"]
            run("cargo", "install", "-q", "--locked", *cheaply, "--root", TOOLS, *features, crate)

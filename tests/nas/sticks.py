"""The USB stick that carries the key file."""

from .disks import Disk
from .nas import Nas

UNIT = "braid-auto-unlock.service"
STICK = "/run/stick"
KEY = f"{STICK}/braid.key"


def on_stick(nas: Nas, stick: Disk, command: str) -> None:
    """Runs a command with the stick mounted at `STICK`."""
    # A newer `mount` asks udev for the filesystem's type.
    nas.run(f"udevadm settle; mount --mkdir {stick} {STICK}; {command}; umount {STICK}")


def assert_ended_cleanly(nas: Nas, log: str, *phrases: str) -> None:
    """Whatever came of it, auto-unlock has not failed and has left the stick unmounted."""
    assert all(phrase in log for phrase in phrases), log
    state = nas.out(f"systemctl show -p ActiveState -p Result -p ExecMainStatus {UNIT}")
    assert set(state.split()) == {"ActiveState=inactive", "Result=success", "ExecMainStatus=0"}
    assert not nas.ok("grep braid-key /proc/self/mountinfo")

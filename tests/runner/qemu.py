"""A QEMU process, behind the part of the nixosTest `Machine` API that `Nas` uses."""

import os
import re
import socket
import subprocess
import time
from pathlib import Path

from nas import Needs

from .channels import Agent, QmpClient
from .commands import TETHERED

SHUTDOWN_TIMEOUT = 600

KERNEL_OPTIONS = (
    "root=/dev/vda rootfstype=ext4 rw console=ttyS0 loglevel=4 panic=-1"
    # Nothing below changes behaviour; each saves emulated instructions.
    " mitigations=off norandmaps nokaslr audit=0 lsm=capability init_on_alloc=0"
    " randomize_kstack_offset=off cryptomgr.notests nowatchdog no_timer_check tsc=reliable"
)
# These save far more, but change the order in which processes run, and what a process costs.
TUNING = (
    "init=/usr/local/lib/nas/init preempt=none noautogroup psi=0 hardened_usercopy=off"
    " cgroup_disable=cpu,cpuset,io,memory"
)


def hardware(image: Path, needs: Needs) -> list[str]:
    """The arguments that a saved machine must be resumed with."""
    arguments = [
        *("-nodefaults", "-display", "none", "-no-reboot", "-S"),
        *("-machine", "pc", "-accel", _accelerator(), "-m", "1024"),
        # No SSE4.2: its CRC instruction is emulated bit by bit, slower than a table.
        *("-cpu", "qemu64,+aes,+ssse3,+sse4.1,+rdrand"),
        # A machine that can never have a second core gets its locked instructions emulated as plain
        # ones. Linux uses those as its barriers towards virtio, which runs in another thread.
        *("-smp", f"{needs.cores},maxcpus={max(needs.cores, 2)}"),
        *("-kernel", f"{image}/kernel", "-initrd", f"{image}/initrd"),
        *("-drive", "if=virtio,cache=unsafe,format=qcow2,file=root.qcow2"),
        *("-drive", "if=virtio,cache=unsafe,format=qcow2,file=state.qcow2"),
        *("-drive", "if=virtio,readonly=on,format=raw,file=binary.img"),
        # With event_idx, one lost notification stops every disk on this bus for good.
        *("-device", "virtio-scsi-pci,id=nas,event_idx=off"),
        # Has a resumed guest reseed its random numbers, and so its UUIDs.
        *("-device", "vmgenid"),
    ]
    if needs.sata:
        arguments += [
            *("-device", "ahci,id=ahci"),
            *("-drive", "if=none,id=satadisk,cache=unsafe,format=raw,file=disk-sata.img"),
            *("-device", "ide-hd,id=sata,bus=ahci.0,drive=satadisk,serial=SN-sata"),
        ]
    return arguments


def _accelerator() -> str:
    # Inside some virtual machines /dev/kvm opens but runs nothing; the flags tell.
    capable = re.search(r"\b(vmx|svm)\b", Path("/proc/cpuinfo").read_text())
    return "kvm" if capable and os.access("/dev/kvm", os.R_OK | os.W_OK) else "tcg"


class Qemu:
    qmp_client: QmpClient
    agent: Agent
    # A second agent, which still answers when the first is stuck in a command.
    spare: Agent

    def __init__(self, state_dir: Path, hardware: list[str]) -> None:
        self.state_dir = state_dir
        self.hardware = hardware
        self.boot_arguments: list[str] = []
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        assert not self.running(), "the machine is already on"
        names = ("monitor", "agent", "spare")
        ours, theirs = zip(*(socket.socketpair() for _ in names), strict=True)
        command = [*TETHERED, "qemu-system-x86_64", *self.hardware, *self.boot_arguments]
        for name, end in zip(names, theirs, strict=True):
            command += ["-chardev", f"socket,id={name},fd={end.fileno()}"]
        command += [
            *("-mon", "chardev=monitor,mode=control"),
            *("-serial", "file:console.log", "-serial", "chardev:agent"),
            *("-device", "isa-serial,chardev=spare,index=2,irq=5"),
        ]
        self._process = subprocess.Popen(
            command,
            cwd=self.state_dir,
            stdin=subprocess.DEVNULL,
            pass_fds=[end.fileno() for end in theirs],
            start_new_session=True,
        )
        for end in theirs:
            end.close()
        self.qmp_client = QmpClient(ours[0])
        self.agent, self.spare = Agent(ours[1]), Agent(ours[2])

    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def execute(self, command: str, *, timeout: int) -> tuple[int, str]:
        return self.agent.execute(command, timeout)

    def crash(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def shutdown(self) -> None:
        self.agent.submit("poweroff", time.monotonic() + SHUTDOWN_TIMEOUT)
        self.wait_for_shutdown()

    def wait_for_shutdown(self) -> None:
        if self._process:
            self._process.wait(SHUTDOWN_TIMEOUT)

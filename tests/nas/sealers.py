"""A TPM and a Tang server, both inside the guest, and the unit that unlocks with them."""

from .nas import PASS, Nas
from .sticks import UNIT, assert_ended_cleanly

TANG = "http://127.0.0.1:7654"
TANG_KEYS = "/var/lib/tang-keys"
TANG_SOCKET = "nas-tang.socket"
RETRY = "braid-auto-unlock-retry.timer"
ADD_TPM2 = f"key add tpm2 --yes {PASS}"
ADD_TANG = f"key add tang {TANG} --yes {PASS}"


def add_tpm(nas: Nas) -> None:
    """swtpm behind the kernel's own TPM driver. It keeps its seed across boots, as a chip does."""
    modprobe, swtpm = nas.out("type -P modprobe swtpm").split()
    # The kernel gives up on a chip that is slow to answer, as in a busy boot, and swtpm then ends.
    service = (
        "[Unit]\nDefaultDependencies=no\nRequiresMountsFor=/var/lib\nAfter=nas-attach.service\n"
        "StartLimitIntervalSec=0\n[Service]\nRestart=always\n"
        f"StateDirectory=nas-tpm\nExecStartPre={modprobe} tpm_vtpm_proxy\n"
        f"ExecStart={swtpm} chardev --vtpm-proxy --tpm2 --tpmstate dir=/var/lib/nas-tpm\n"
    )
    wanted = "[Unit]\nWants=nas-tpm.service\n"
    nas.add_units({"nas-tpm.service": service, "multi-user.target.d/nas-tpm.conf": wanted})
    nas.run("systemctl start nas-tpm")
    nas.wait_until("[ -e /dev/tpmrm0 ]")


def change_firmware(nas: Nas) -> None:
    nas.run(f"tpm2_pcrextend -T device:/dev/tpmrm0 7:sha256={'1' * 64}")


def tang_program(nas: Nas, name: str) -> str:
    return nas.out(
        f'realpath "$(dirname "$(realpath "$(type -P tang-show-keys)")")/../libexec/{name}"'
    )


def add_tang(nas: Nas) -> None:
    """It does not start at boot."""
    socket = f"[Socket]\nListenStream={TANG.removeprefix('http://')}\nAccept=yes\n"
    service = f"[Service]\nStandardInput=socket\nStandardError=journal\nExecStart=-{tang_program(nas, 'tangd')} {TANG_KEYS}\n"
    nas.add_units({TANG_SOCKET: socket, "nas-tang@.service": service})
    nas.run(f"mkdir {TANG_KEYS}; systemctl start {TANG_SOCKET}; curl -sf {TANG}/adv")


def thumbprint(nas: Nas) -> str:
    return nas.out(f"tang-show-keys {TANG.rpartition(':')[2]}")


def hurry_retries(nas: Nas) -> None:
    nas.add_units({f"{RETRY}.d/hurry.conf": "[Timer]\nOnActiveSec=2\n"})


def auto_unlock(nas: Nas, *phrases: str) -> str:
    """Runs the unit as a boot would, and returns what it says."""
    nas.run(f"systemctl start {UNIT}")
    log = nas.journal(f"-u {UNIT} --cursor-file /run/cursor")
    assert_ended_cleanly(nas, log, *phrases)
    nas.settle()
    return log

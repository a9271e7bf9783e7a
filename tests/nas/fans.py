"""A fan chip and a warm disk, each behind the kernel's real driver.

The chip is an LM63 whose registers `i2c-stub` holds. QEMU's SATA disk is always at 31°C, and the
disk of `scsi_debug` at 38°C.
"""

from typing import Any

from .nas import Nas

UNIT = "braid-fan-control.service"
ADDRESS = "0x4c"
PWM = "/sys/bus/i2c/devices/*-004c/hwmon/hwmon*/pwm1"
WARM_DISK = "/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*:0"

CONFIGURATION, CONVERSION_RATE, TACHOMETER_HIGH, PWM_FREQUENCY = "0x03", "0x04", "0x47", "0x4d"
# The chip has 62 steps, so a value reads back a little off.
STEP = 5


class Fan:
    def __init__(self, nas: Nas) -> None:
        self.nas = nas
        self._bus = ""

    def insert_chip(self) -> None:
        """With its fan turning, and the chip in charge of the speed."""
        self._bus = self.nas.out(
            f"modprobe i2c-dev; modprobe lm63; modprobe i2c-stub chip_addr={ADDRESS};"
            " name=$(grep -l stub /sys/bus/i2c/devices/*/name); name=${name%/name};"
            " echo ${name##*-}"
        )
        for register, value in ((CONFIGURATION, 4), (CONVERSION_RATE, 9), (PWM_FREQUENCY, 31)):
            self._set(register, value)
        self.turn()
        self.nas.run(f"echo lm63 {ADDRESS} >/sys/bus/i2c/devices/i2c-{self._bus}/new_device")

    def turn(self) -> None:
        """At 1054 rpm."""
        self._set(TACHOMETER_HIGH, 0x14)

    def stall(self) -> None:
        self._set(TACHOMETER_HIGH, 0)

    def give_back_to_chip(self) -> None:
        """As firmware does on a resume."""
        self.nas.run(f"echo 2 >{PWM}_enable")

    def is_at(self, value: int) -> bool:
        mode, duty = map(int, self.nas.out(f"cat {PWM}_enable {PWM}").split())
        return mode == 1 and abs(duty - value) <= STEP

    def wait_at(self, value: int) -> None:
        self.nas.wait_for(lambda: self.is_at(value), f"the output to be at {value}")

    def plug_warm_disk(self) -> None:
        self.nas.run(
            f"modprobe scsi_debug; udevadm settle; echo 1 >{WARM_DISK}/block/*/queue/rotational"
        )

    def pull_warm_disk(self) -> None:
        self.nas.run(f"echo 1 >{WARM_DISK}/delete")

    def daemon(self) -> int:
        """The process of hddfancontrol."""
        service = self.nas.unit_state(UNIT, "MainPID")
        return int(self.nas.wait_until(f"pgrep -P {service} hddfancontrol"))

    def status(self) -> Any:
        return self.nas.status()["fan"]

    def _set(self, register: str, value: int) -> None:
        self.nas.run(f"i2cset -f -y {self._bus} {ADDRESS} {register} {value}")

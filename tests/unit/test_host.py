"""`Host` beside the NixOS test driver, whose answers are played here as the real one gives them."""

import logging
import tempfile
import unittest
from pathlib import Path
from typing import Any

from nas import Host, Nas, Needs, run_scenario
from nas.shell import STDERR_MARK, log


class Driver:
    """Notes what is asked of it and of QEMU, and gives every command the same answer."""

    def __init__(self, answer: tuple[int, str] = (0, STDERR_MARK)) -> None:
        self.answer = answer
        self.asked: list[str] = []
        self.qmp_client = self

    def send(self, cmd: str, args: dict[str, Any]) -> dict[str, Any]:
        self.asked.append(f"{cmd} {args.get('id', '')}".strip())
        return {"return": {}}

    def execute(self, command: str, *, timeout: int) -> tuple[int, str]:
        return self.answer

    def start(self) -> None:
        self.asked.append("start")

    def crash(self) -> None:
        self.asked.append("crash")


class OnNixos(unittest.TestCase):
    def test_the_card_is_there_when_the_machine_first_boots(self) -> None:
        for config in ({}, {"auto_suspend": {"enable": True}}):
            driver = Driver()
            Nas(Host(driver), Needs(nic="vmxnet3", config=config)).set_up()
            self.assertEqual(driver.asked, ["start", "netdev_add wol", "device_add wol0", "cont"])

    def test_a_command_that_takes_too_long_is_not_taken_for_one_that_failed(self) -> None:
        with self.assertRaisesRegex(TimeoutError, "sleep 999"):
            Nas(Host(Driver((124, "so far"))), Needs()).ok("sleep 999")

    def test_a_command_may_exit_with_the_code_of_a_timeout(self) -> None:
        Nas(Host(Driver((124, STDERR_MARK))), Needs()).run("timeout 1 sleep 999", code=124)

    def test_the_driver_is_left_no_machine_to_sync(self) -> None:
        logging.disable()
        self.addCleanup(logging.disable, logging.NOTSET)
        self.addCleanup(log.handlers.clear)
        driver = Driver()
        with tempfile.TemporaryDirectory() as directory:
            scenario = Path(directory, "nothing.py")
            scenario.write_text("def run(nas): pass")
            run_scenario(Host(driver), scenario)
        self.assertEqual(driver.asked[-1], "crash")

"""Disks that wear and fail, which QEMU's never do.

A wrapper puts each question to the real smartctl and the `sata` disk, whichever disk was meant, and
changes the answer with a jq filter. The scenario names a place for it that is early on the PATH of
the units too, and so needs `only = "debian"`.
"""

from .disks import Disk
from .nas import Nas

DIRECTORY = "/run/smartctl"
WRAPPER = """\
#!/usr/bin/env bash
disk=${{!#}}
[[ $disk == /dev/* ]] || exec {real} "$@"
case $1 in --test=* | --abort) echo "$1 ${{disk##*/}}" >>{directory}/commands ;; esac
filter={directory}/${{disk##*/}}
set -- "${{@:1:$#-1}}" {sata}
[[ $* == *--json* && -e $filter ]] || exec {real} "$@"
{real} "$@" | jq -cf "$filter"
"""

# It changes only a verdict that the real smartctl has been able to get.
FAILING = "if .smart_status then .smart_status.passed = false else . end"
TEST_RUNNING = '.ata_smart_data.self_test.status = {value: 249, string: "in progress"}'
TEST_FAILED = '.ata_smart_data.self_test.status = {value: 121, string: "read failure"}'


def attribute(number: int, name: str, count: int) -> str:
    row = f'{{id: {number}, name: "{name}", raw: {{string: "{count}"}}}}'
    return f".ata_smart_attributes.table |= [{row}] + ."


class Smartctl:
    def __init__(self, nas: Nas, place: str) -> None:
        self.nas = nas
        real = nas.out("type -P smartctl")
        wrapper = WRAPPER.format(real=real, directory=DIRECTORY, sata=nas.disks["sata"])
        nas.write(f"{place}/smartctl", wrapper, "755")
        nas.write(f"{DIRECTORY}/commands", "")

    def node(self, disk: Disk) -> str:
        return self.nas.out(f"realpath {disk}").removeprefix("/dev/")

    def answer(self, disk: Disk, *changes: str) -> None:
        """With no changes, the disk is well."""
        self.nas.write(f"{DIRECTORY}/new", " | ".join(changes) or ".")
        self.nas.run(f"mv {DIRECTORY}/new {DIRECTORY}/{self.node(disk)}")

    def await_commands(self, *expected: str) -> None:
        """Asserts that these are all the starts and aborts since the last call."""
        log = f"{DIRECTORY}/commands"
        found = self.nas.wait_until(f"[ $(wc -l <{log}) -ge {len(expected)} ]; cat {log}; : >{log}")
        assert found.splitlines() == list(expected), found

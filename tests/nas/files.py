"""Files stored on the pool, and the proof that they are still whole."""

import shlex

from . import images
from .disks import LUKS_HEADER, Disk
from .shell import Shell


class Files:
    def __init__(self, shell: Shell, root: str) -> None:
        self.shell = shell
        self.root = root
        self.hashes: dict[str, str] = {}

    def store(self, *names: str, size: int = 256 * images.KIB, nocow: bool = False) -> None:
        """Writes random bytes to new or existing files, syncs, and keeps their hashes."""
        quoted = shlex.join(names)
        prepare = '[ -e "$f" ] || { : >"$f"; chattr +C "$f"; };' if nocow else ""
        sums = self.shell.out(
            f"cd {shlex.quote(self.root)}; for f in {quoted}; do {prepare}"
            f' head -c {size} /dev/urandom 1<>"$f"; done; sync -f .; sha256sum -z {quoted}'
            " | tr '\\0' '\\n'"
        )
        self.hashes.update(_parse(sums))

    def verify(self, root: str | None = None) -> None:
        """Asserts that every stored file reads back whole from the disks, not the cache."""
        assert self.hashes, "no file was stored"
        quoted = shlex.join(self.hashes)
        sums = self.shell.out(
            f"cd {shlex.quote(root or self.root)}; for f in {quoted}; do"
            ' dd if="$f" iflag=nocache count=0 status=none; done;'
            f" sha256sum -z {quoted} | tr '\\0' '\\n'"
        )
        changed = {name for name, _ in _parse(sums).items() - self.hashes.items()}
        assert not changed, f"these files changed: {sorted(changed)}"

    def address(self, name: str) -> int:
        """Where btrfs keeps a file's first block."""
        path = shlex.quote(f"{self.root}/{name}")
        first_extent = self.shell.out(f"filefrag -sv -b1 {path} | grep -m1 '^ *0:'")
        return int(first_extent.split(":")[2].split("..")[0])

    def locate(self, name: str, disk: Disk) -> int:
        """The raw offset on `disk` of its copy of a file's first block."""
        offset = self.copy_on(disk, self.address(name))
        assert offset, f"{disk.name} holds no copy of {name}"
        return offset

    def copy_on(self, disk: Disk, logical: int) -> int | None:
        """The raw offset on `disk` of what btrfs keeps at this address, if it has a copy."""
        copies = self.shell.out(f"btrfs-map-logical -l {logical} {disk.mapper}")
        for copy in map(str.split, copies.splitlines()):
            if self.shell.ok(f"[ {copy[-1]} -ef {disk.mapper} ]"):
                return LUKS_HEADER + int(copy[copy.index("physical") + 1])
        return None

    def corrupt(self, name: str, disk: Disk) -> None:
        """Destroys one disk's copy of a file's first block, underneath LUKS."""
        disk.corrupt(self.locate(name, disk))


def _parse(sums: str) -> dict[str, str]:
    return {line[66:]: line[:64] for line in sums.splitlines()}

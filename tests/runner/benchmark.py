"""The command line of tests/bench: braid beside the stock tools, in one guest."""

import argparse
import json
from pathlib import Path
from time import monotonic

from nas import CHEAP_KDF, GIB, MIB, PASS, Needs
from nas.nas import PASSPHRASE_FILE, STATE
from nas.records import read_from_alone
from nas.sealers import ADD_TANG, ADD_TPM2, add_tang, add_tpm

from . import cache, checks, slots, tools
from .benchmark_sizes import bind_mounts, tenfold
from .commands import exit_with, say
from .debian import Debian
from .stopwatch import Bench

# The same work for every disk, and enough of it to outweigh starting a process.
EQUAL_KDF = "--pbkdf=argon2id --pbkdf-memory=131072 --pbkdf-force-iterations=4 --pbkdf-parallel=1"
BY_HAND = "/mnt/by-hand"
BTRBK = """timestamp_format long
snapshot_create onchange
snapshot_preserve_min latest
snapshot_preserve 24h 30d 8w 12m
volume {}
snapshot_dir btrbk
"""


def looking(nas: Bench) -> None:
    for command, stock in nas.stock_looks("abcd").items():
        nas.compare(f"`{command}`", f"braid {command}", stock, 101)


def with_kdf(nas: Bench, kdf: str) -> str:
    """Locks the pool and gives its passphrase this KDF. Returns the stock command to mount it."""
    nas.run(f"head -c -1 {PASSPHRASE_FILE} >/root/exact; braid lock")
    nas.run(nas.each(f"cryptsetup luksConvertKey -S 0 -d /root/exact {kdf} $d"))
    others = ",".join(f"device=/dev/mapper/braid-{name}" for name in "bcd")
    return f"mount /dev/mapper/braid-a {nas.mount} -o {others}"


def passphrase(nas: Bench) -> None:
    mount = with_kdf(nas, EQUAL_KDF)
    # This unlock also brings the header backups up to date.
    nas.unlock()
    test = "cryptsetup open --test-passphrase -d /root/exact $d"
    stock = nas.each(f"{test}; cryptsetup open -d /root/exact $d braid-$n")
    nas.compare("passphrase unlock", f"braid unlock {PASS}", f"{stock}; {mount}", 3, "braid lock")


def key_file(nas: Bench) -> None:
    # cryptsetup tries slots in the order in which they were written, so the key comes last.
    mount = with_kdf(nas, "--pbkdf=argon2id")
    nas.run(f"mkdir /root/key; braid enroll /root/key --generate {PASS}")
    stock = nas.each("cryptsetup open -d /root/key/braid.key $d braid-$n")
    ours = "braid unlock --key-file /root/key/braid.key"
    nas.compare("key-file unlock", ours, f"{stock}; {mount}", 3, "braid lock")
    nas.compare("its time in the KDF", ours, stock, 3, "braid lock", nas.kdf_seconds)


def sealed(nas: Bench) -> None:
    mount = with_kdf(nas, "--pbkdf=argon2id")
    add_tpm(nas)
    add_tang(nas)
    stock = nas.each("clevis luks unlock -d $d -n braid-$n")
    for method, adding_key in ("tpm2", ADD_TPM2), ("tang", ADD_TANG):
        nas.write("/run/sealed.json", json.dumps({"auto_unlock": {"methods": [method]}}))
        nas.braid(adding_key, timeout=3600)
        ours = f"braid --config /run/sealed.json auto-unlock; findmnt {nas.mount}"
        nas.compare(f"unlock by {method}", ours, f"{stock}; {mount}", 3, "braid lock")
        nas.run(f"braid lock; braid key remove {method} --yes {PASS}", timeout=3600)


def moving_data(nas: Bench) -> None:
    cheap = CHEAP_KDF.replace("--luks-format-arg=", "")
    for disk in nas.plug_many("w", "x", "y", "z"):
        nas.run(f"cryptsetup luksFormat -q {cheap} {disk} {PASSPHRASE_FILE}")
        nas.run(f"cryptsetup open -d {PASSPHRASE_FILE} {disk} hand-{disk.name}")
    nas.run("mkfs.btrfs -q -d raid1 -m raid1 /dev/mapper/hand-?")
    nas.run(f"mkdir {BY_HAND}; mount /dev/mapper/hand-w {BY_HAND}")
    write = "dd if=/dev/zero of={}/file bs=1M count=32 conv=fsync status=none"
    nas.compare("writing 32 MiB", write.format(nas.mount), write.format(BY_HAND), 7, "sync")
    read = "dd if={}/file of=/dev/null bs=1M status=none"
    drop = "sync; echo 1 >/proc/sys/vm/drop_caches; dd --version"
    nas.compare("reading 32 MiB", read.format(nas.mount), read.format(BY_HAND), 7, drop)


def snapshots(nas: Bench) -> None:
    mount, names = nas.mount, [f"s{number}" for number in range(10)]
    nas.run(f"cd {mount}; mkdir btrbk; btrfs -q subvolume create {' '.join(names)}")
    config = {"snapshots": {"enable": True, "exclude": ["."]}}
    nas.write("/run/snapshots.json", json.dumps(config))
    nas.write("/run/btrbk.conf", BTRBK.format(mount) + "".join(f"subvolume {n}\n" for n in names))
    ours, stock = "braid --config /run/snapshots.json snapshot-run", "btrbk -c /run/btrbk.conf run"
    change = f"cd {mount}; for s in s?; do date >$s/file; done; sync -f ."
    nas.compare("snapshots of 10 subvolumes", ours, stock, 9, change)
    nas.run(f"cd {mount}; btrfs -q subvolume delete btrbk/* s?; braid snapshot delete --all --yes")


def backups(nas: Bench) -> None:
    mount = nas.mount
    settings = {"repository": "/var/lib/ours", "password_file": PASSPHRASE_FILE}
    nas.write("/run/backups.json", json.dumps({"backups": {"away": settings}}))
    braid = "braid --config /run/backups.json backup"
    nas.run(f"braid unlock {PASS}; cd {mount}; btrfs -q subvolume create b{{0..9}}")
    nas.run(f"cd {mount}; mkdir b0/{{1..30}}; touch b0/{{1..30}}/{{1..100}}")
    # A copy, so that both take as long to derive their key.
    nas.run(f"{braid} init away --yes 2>&1; cp -a /var/lib/ours /var/lib/stock")
    ours = f"{braid} run --wait 2>&1"
    stock = f"restic -q --no-cache -r /var/lib/stock -p {PASSPHRASE_FILE} backup {mount} {STATE}"
    stock += f" --exclude {mount}/.snapshots"
    # The first backup also proves a restore, which restic alone does not.
    nas.run(f"{ours}; {stock}", timeout=3600)
    # A day's files are read from the disks. Otherwise only stock restic would find them in memory.
    cold = "sync; echo 3 >/proc/sys/vm/drop_caches; restic version; braid -V"
    change = f"cd {mount}; head -c 64M /dev/urandom >b1/film; {cold}"
    nas.compare("backup of 64 new MiB", ours, stock, 5, change)
    nas.compare("backup of an unchanged pool", ours, stock, 9, cold)
    nas.run(f"cd {mount}; btrfs -q subvolume delete b?; rm -r /var/lib/{{ours,stock}}")


def rejoining(nas: Bench) -> None:
    """On a pool of its own, so only such parts follow it. Smaller chunks than btrfs' own save time."""
    nas.lock()
    nas.pull(*(disk for disk in nas.disks.values() if disk.port is not None))
    kept, loose = nas.plug_many("kept", "loose", size=5 * GIB)
    nas.run(f"find {STATE} -mindepth 1 -delete")
    nas.add(kept, loose)
    nas.run(f"echo {256 * MIB} >$(echo /sys/fs/btrfs/*-*/allocation/data/chunk_size)")
    nas.files.hashes.clear()
    nas.files.store("photo", size=MIB)

    def fill(name: str, size: int) -> None:
        """In extents as large as the missed write's, since btrfs gives each size its own chunks."""
        pieces = f"bs=1M count={size // MIB} oflag=direct status=none"
        nas.run(f"cd {nas.mount}; dd if=/dev/zero of={name} {pieces}; sync -f .", timeout=3600)

    fill("data", 7 * 256 * MIB)
    # At worst, what is missed lies in a chunk that is full.
    chunks = nas.out("cd /sys/fs/btrfs/*-*/allocation/data; cat total_bytes bytes_used")
    allocated, used = map(int, chunks.split())
    fill("more", allocated - used - 8 * MIB)
    size = nas.status()["capacity"]["used_bytes"]

    def data_chunks() -> int:
        listed = nas.out(f"btrfs inspect-internal list-chunks {nas.mount}")
        return listed.count("Data/") // 2

    chunks_before = data_chunks()
    assert chunks_before >= 6

    def sectors() -> int:
        """Read and written, on both disks."""
        stats = (
            nas.out(f"cat /sys/block/$(basename $(realpath {it}))/stat") for it in (kept, loose)
        )
        return sum(int(fields[2]) + int(fields[6]) for fields in map(str.split, stats))

    print(f"\n| rejoin, {size // MIB} MiB in {chunks_before} chunks | moved | of the data | time |")
    print("| --- " * 4 + "|")
    for what, flags in ("pulled", ""), ("away at unlock", ""), ("pulled, `--full`", "--full"):
        if "unlock" in what:
            nas.lock()
        nas.pull(loose)
        nas.unlock("--allow-degraded")
        nas.files.store(what.split()[0] + flags, size=MIB)
        assert data_chunks() == chunks_before, "the write has got a chunk of its own"
        nas.replug(loose)
        nas.run("echo 3 >/proc/sys/vm/drop_caches")
        before, started = sectors(), monotonic()
        nas.braid(f"rejoin loose {flags} --yes {PASS}", timeout=3600)
        taken, moved = monotonic() - started, 512 * (sectors() - before)
        print(
            f"| {what} | {moved / MIB:.0f} MiB | {moved / size:.2f} | {taken:.0f} s |", flush=True
        )
        read_from_alone(nas, "loose")
        nas.unlock()


PARTS = {
    part.__name__: part
    for part in (
        looking,
        moving_data,
        snapshots,
        backups,
        passphrase,
        key_file,
        sealed,
        rejoining,
        bind_mounts,
        tenfold,
    )
}


def main() -> bool:
    parser = argparse.ArgumentParser(prog="tests/bench", description="Times braid in a guest.")
    parser.add_argument("--binary", type=Path, help="time this braid instead of a release build")
    parser.add_argument("--only", choices=PARTS, nargs="+", help="time just these parts")
    parser.add_argument("--cores", type=int, choices=range(1, 9), default=1, help="of the guest")
    args = parser.parse_args()
    needs = Needs(pool=4, units=False, cores=args.cores)
    tools.for_guests()
    binary = args.binary or checks.build(release=True)
    with slots.slot(), cache.scratch() as directory:
        # Tuning would favour whichever side starts more processes.
        host = Debian(directory, binary, "stable", needs, tuned=False)
        try:
            nas = Bench(host, needs)
            nas.set_up()
            say("Medians, with four disks")
            print("| job | braid | stock tools | braid is faster by |\n" + "| --- " * 4 + "|")
            for name, part in PARTS.items():
                if name in (args.only or PARTS):
                    part(nas)
        finally:
            host.qemu.crash()
    return True


exit_with(main)

"""The parts of tests/bench that show how braid's work grows with the pool."""

import json
import statistics
from datetime import UTC, datetime, timedelta

from nas import MIB, PASS, adding
from nas.backups import PASSWORD_NAME, REPOSITORY, Backup
from nas.fans import PWM, Fan
from nas.nas import PASSPHRASE_FILE, STATE
from nas.ups import FILE, UPSMON, Ups

from .stopwatch import Bench

HOURS = 3600
LOOKS = ("idle", "monitor", "status --json", "metrics")
ASK_UPS = f"; upsc ups@127.0.0.1; systemctl is-active {UPSMON}"
# Ten entries a day, as braid writes them, each among three of other programs.
FILL_JOURNAL = """
import socket, sys
journal = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
ours = b"SYSLOG_IDENTIFIER=braid\\nBRAID_EVENT=scrub\\nBRAID_OUTCOME=done\\n"
for n in range(40 * int(sys.argv[1])):
    entry = b"MESSAGE=entry %d\\n" % n + (b"" if n % 4 else ours)
    journal.sendto(entry, "/run/systemd/journal/socket")
"""


def everything(mount: str) -> dict[str, object]:
    fan = {"min_start": 65, "max_stop": 55, "path": PWM}
    backup = {"repository": REPOSITORY, "password_file": f"{mount}/{PASSWORD_NAME}"}
    hook = {"type": "webhook", "url": "http://localhost:8080/hook", "kinds": ["power"]}
    return {
        "systemd_lifecycle": True,
        "snapshots": {"enable": True, "exclude": ["."], "keep": {"hourly": 1000}},
        "backups": {"away": backup},
        "self_test": {"enable": True},
        "auto_replace": {"enable": True},
        "metrics": {"textfile": "/run/braid.prom"},
        "monitor": {"notify": {"hook": hook}},
        "ups": {"enable": True, "driver": "dummy-ups", "port": FILE},
        "fan_control": {"enable": True, "pwm": fan},
    }


def bind_mounts(nas: Bench) -> None:
    print("\n| bind mounts | lock |\n| --- | --- |")
    for count in (0, 30, 300):
        nas.run(
            f"braid unlock {PASS}; mkdir -p /run/views/{{0..{count}}};"
            f" for place in /run/views/{{0..{count}}}; do echo {nas.mount} $place none bind; done"
            f" | sed 1d >/run/fstab; mount -a -T /run/fstab; udevadm settle"
        )
        print(f"| {count} | {nas.seconds('braid lock'):.1f} s |", flush=True)


def tenfold(nas: Bench) -> None:
    """On pools of its own, with braid's units and every feature."""
    fan = Fan(nas)
    fan.insert_chip()
    fan.plug_warm_disk()
    ups = Ups(nas)
    usual, large = (_measure(nas, ups, scale) for scale in (1, 10))
    print("\n| | usual | ten times | grows by |\n" + "| --- " * 4 + "|")
    for job, figure in usual.items():
        print(f"| {job} | {figure:.3f} | {large[job]:.3f} | {large[job] / figure:.1f}x |")


def _measure(nas: Bench, ups: Ups, scale: int) -> dict[str, float]:
    nas.lock()
    nas.pull(*(disk for disk in nas.disks.values() if disk.port is not None))
    nas.run(f"rm -rf {REPOSITORY}; find {STATE} -mindepth 1 -delete")
    nas.write("/etc/braid/config.json", json.dumps(everything(nas.mount)))
    nas.braid("install --yes")
    ups.await_flags("OL")
    disks = nas.plug_many(*(f"s{scale}-{n}" for n in range(4 * scale)), size=512 * MIB)
    names = [disk.name for disk in disks]
    figures = {"`add` of all disks": nas.seconds(f"braid {adding(*disks)}")}
    _fill(nas, scale)
    _hold_still(nas)

    for command, stock in nas.stock_looks(names).items():
        # In turn, so that whatever else goes on slows both.
        stock += ASK_UPS * (command != "idle")
        rounds = [(nas.median(f"braid {command}", 3), nas.seconds(stock)) for _ in range(7)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        figures |= {f"`{command}`": ours, f"stock for `{command}`": theirs}
    for command in "log", "snapshot list", f"versions {nas.mount}/s0/file":
        figures[f"`{command.replace(nas.mount, '')}`"] = nas.median(f"braid {command}", 3)
    figures["`doctor`"] = nas.seconds("braid doctor || :")
    figures["most system calls"] = max(map(nas.system_calls, LOOKS))
    figures["most MiB"] = max(map(nas.peak_mebibytes, LOOKS))
    nas.run(f"cd {nas.mount}; for s in s*; do echo last >$s/file; done; sync -f .")
    figures["a snapshot of each subvolume"] = nas.seconds("braid snapshot create")

    figures["`lock`"] = nas.seconds("braid lock; udevadm settle -t 900")
    figures["`unlock`"] = nas.seconds(f"braid unlock {PASS}; udevadm settle -t 900")
    _hold_still(nas)
    nas.run("braid lock; udevadm settle -t 900")
    nas.write("/run/bare.json", "{}")
    bare = f"braid --config /run/bare.json unlock {PASS}; udevadm settle -t 900"
    figures["`unlock` that starts no unit"] = nas.seconds(bare)
    nas.run(f"braid lock; head -c -1 {PASSPHRASE_FILE} >/root/exact; udevadm settle")
    opening = nas.each("cryptsetup open -d /root/exact $d braid-$n", names)
    mount = f"mount /dev/mapper/braid-{names[0]} {nas.mount}"
    figures["stock for `unlock`"] = nas.seconds(f"{opening}; {mount}; udevadm settle -t 900")
    return figures


def _fill(nas: Bench, scale: int) -> None:
    """10 subvolumes, 1,000 snapshots and 36 days of history, each times `scale`."""
    Backup(nas, "away").set_up()
    _hold_still(nas)
    nas.run(f"cd {nas.mount}; btrfs -q subvolume create s{{0..{10 * scale - 1}}}")
    one_round = "for s in s*; do echo $n >$s/file; done; braid snapshot create 2>/dev/null"
    nas.run(f"cd {nas.mount}; for n in {{1..100}}; do {one_round}; done", timeout=HOURS)

    nas.write("/run/fill.py", FILL_JOURNAL)
    nas.run(f"python3 /run/fill.py {36 * scale}; journalctl --sync", timeout=HOURS)
    # Each disk's counts have changed once a month.
    months = (datetime.now(UTC) - timedelta(days=30 * n) for n in range(scale + 2, 1, -1))
    stamps = [f"{moment:%FT%TZ}" for moment in months]
    history = [
        {"first": stamp, "last": stamp, "defects": {"cable_errors": number, "pending_sectors": 0}}
        for number, stamp in enumerate(stamps)
    ]
    uuids = " ".join(disk["luks_uuid"] for disk in nas.status()["disks"])
    nas.write("/run/history", json.dumps({"history": history}))
    nas.run(
        "jq '. as $one | {version: 1, disks: ($ARGS.positional | map({(.): $one}) | add)}'"
        f" /run/history --args {uuids} >{STATE}/smart.json"
    )


def _hold_still(nas: Bench) -> None:
    nas.wait_until("! systemctl list-jobs | grep braid")
    nas.run("systemctl stop 'braid-*.timer' 'braid-backup-*' braid-smartd; udevadm settle -t 900")

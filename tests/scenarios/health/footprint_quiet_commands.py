"""idle, monitor, status and metrics read no sector of the pool, start no process and stay small.

That holds by default, and with every feature turned on.
"""

#: pool = 2
#: cost = 45
#: variants.all.folders.photos = {}
#: variants.all.snapshots.enable = true
#: variants.all.backups.away = { repository = "/var/lib/repository", password_file = "/mnt/storage/.backup-password" }
#: variants.all.self_test.enable = true
#: variants.all.auto_replace.enable = true
#: variants.all.metrics.textfile = "/run/braid.prom"
#: variants.all.monitor.notify.hook = { type = "webhook", url = "http://localhost:8080/hook" }
#: variants.all.ups = { enable = true, driver = "dummy-ups", port = "/run/ups.dev" }
#: variants.all.fan_control = { enable = true, pwm = { min_start = 65, max_stop = 55, path = "/sys/bus/i2c/devices/*-004c/hwmon/hwmon*/pwm1" } }

import re

from nas.backups import Backup
from nas.changes import adding_spare
from nas.fans import Fan
from nas.snapshots import SERVICE
from nas.ups import Ups


def run(nas):
    assert_quiet(nas)

    fan = Fan(nas)
    fan.insert_chip()
    fan.plug_warm_disk()
    nas.braid(adding_spare(nas.plug("s")))
    Ups(nas).deploy("all")
    Backup(nas, "away").set_up()
    fan.daemon()
    nas.run(f"systemctl stop 'braid-*.timer' braid-smartd; systemctl start {SERVICE}")
    nas.settle()
    status = nas.status()
    assert all(status[key] for key in ("snapshots", "backups", "spares", "ups", "fan")), status
    assert_quiet(nas)


def assert_quiet(nas):
    stats = " ".join(f"/sys/block/$(basename $(realpath {d}))/stat" for d in nas.disks.values())

    def reads():
        return [line.split()[0] for line in nas.out(f"cat {stats}").splitlines()]

    nas.run("udevadm settle; sync; echo 3 >/proc/sys/vm/drop_caches")
    before = reads()
    for command in ("idle", "monitor", "status", "status --json", "metrics"):
        nas.run(
            f"strace -qf --seccomp-bpf -e trace=execve -e signal=none -o /run/trace braid {command}"
        )
        started = re.findall(r'execve\("(.*?)"', nas.out("cat /run/trace"))
        assert started and all(program.endswith("/braid") for program in started), started
        peak = nas.run(f"command time -f %M braid {command}").err
        assert int(peak) < 16 * 1024, f"{command} took {peak} KiB"
    assert reads() == before

    nas.files.verify()
    assert reads() != before

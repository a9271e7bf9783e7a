"""idle, monitor, status and metrics read no sector of the pool, start no process and stay small."""

#: pool = 2
#: cost = 10

import re


def run(nas):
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

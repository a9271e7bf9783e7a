"""idle, monitor, status and metrics start no process and read no sector of a mounted pool."""

#: pool = 2
#: units = false
#: cost = 15


def run(nas):
    def sectors_read():
        stats = (f"/sys/class/block/$(basename $(realpath {d}))/stat" for d in nas.disks.values())
        return [line.split()[2] for line in nas.out(f"cat {' '.join(stats)}").splitlines()]

    nas.run("udevadm settle; sync; echo 3 >/proc/sys/vm/drop_caches")
    before = sectors_read()
    for command in ("idle", "monitor", "status", "status --json", "metrics"):
        nas.run(f"strace -f --seccomp-bpf -e trace=execve -o /run/trace braid {command}")
        # On NixOS a wrapper becomes the binary, in the same process.
        started = {line.split()[0] for line in nas.out("grep execve /run/trace").splitlines()}
        assert len(started) == 1, (command, nas.out("cat /run/trace"))
        assert sectors_read() == before, command
    nas.files.verify()
    assert sectors_read() != before

"""`idle` starts no process, reads no disk, and minds another btrfs' balance but not its scrub."""

#: pool = 2
#: units = false

from nas import KIB


def run(nas):
    reads = "awk '{print $1}' /sys/block/sd*/stat"
    nas.run("udevadm settle; echo 3 >/proc/sys/vm/drop_caches")
    before = nas.out(reads)
    trace = nas.run("strace -f -e trace=process braid idle")
    assert trace.out == "idle: the pool is idle\n", trace.out
    assert "fork" not in trace.err and "clone" not in trace.err, trace.err
    assert nas.out(reads) == before

    # mountinfo escapes the space, and a mount point that was not found would count as locked.
    nas.write("/run/space.json", '{"mount_point": "/srv/my pool"}')
    nas.run(f"mount -m --bind {nas.mount} '/srv/my pool'")
    nas.braid("--config /run/space.json idle").says("the pool is idle")
    nas.run("umount '/srv/my pool'")

    other = nas.plug("other")
    nas.run(f"mkfs.btrfs -qK {other}; mount -m {other} /run/other")
    nas.run("fallocate -l 32M /run/other/file; sync")
    other.throttle(512 * KIB)
    nas.run("btrfs scrub start /run/other >/dev/null 2>&1")
    nas.wait_until("btrfs scrub status /run/other | grep running")
    nas.braid("idle").says("idle")
    other.throttle(None)
    nas.wait_until("btrfs scrub status /run/other | grep finished")

    other.throttle(16 * KIB)
    balance = nas.spawn("btrfs balance start --full-balance /run/other")
    nas.wait_until("grep balance /sys/fs/btrfs/*/exclusive_operation")
    nas.braid("idle", code=1).says("busy: balance")
    other.throttle(None)
    balance.wait()

    hidden = "unshare -m sh -c 'mount -t tmpfs none /sys/fs/btrfs; {} braid idle'".format
    nas.run(hidden(""), code=1).says("busy: unknown")
    nas.run(hidden("mkdir /sys/fs/btrfs/new;"), code=1).says("busy: unknown")
    nas.files.verify()
    nas.lock()
    nas.braid("idle").says("idle: the pool is locked")

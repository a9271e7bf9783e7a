"""SIGTERM leaves a balance to the kernel, even if it arrives while braid probes the pool."""

#: pool = 2
#: cost = 45

from nas.shutdown import Balance


def run(nas):
    balance = Balance(nas)
    # During a long step, only the probe makes ioctls.
    terminate = "-e trace=ioctl -e inject=ioctl:signal=TERM:when=1"
    nas.spawn(f"strace -o /dev/null {terminate} -p {balance.add.pid}")
    balance.add.wait(code=1).says("told to terminate")
    assert "is running\n" in nas.run(f"btrfs balance status {nas.mount}", code=None).out
    balance.new.throttle(None)
    nas.files.verify()

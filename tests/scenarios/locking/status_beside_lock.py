"""A look that falls into a lock or an unlock shows no fault that is not there."""

#: pool = 2
#: units = false
#: cost = 8

from nas import FULL, PASS


def run(nas):
    def status(failing_calls, code):
        """btrfs is asked about the bare mount point, as after an unmount in between."""
        fault = f"-P {nas.mount} -e trace=ioctl -e inject=ioctl:error=ENOTTY:when={failing_calls}"
        looked = nas.run(f"strace -o /run/trace {fault} braid status", code)
        nas.run("grep -q INJECTED /run/trace")
        return looked

    status("1", 0).says("HEALTHY")
    status("1+", 1).says("cannot ask btrfs")

    if FULL:
        nas.run("touch /run/go")
        watcher = nas.spawn("while [ -e /run/go ]; do braid status; done")
        nas.run(f"for n in {{1..12}}; do braid lock; braid unlock {PASS}; done; rm /run/go")
        seen = watcher.wait().says("LOCKED", "HEALTHY").text
        assert "missing" not in seen and "ALERT" not in seen
    nas.files.verify()

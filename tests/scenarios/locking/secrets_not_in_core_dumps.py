"""Neither braid nor a tool that it has given the passphrase leaves it in a core dump."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 10

from nas import PASS, PASSPHRASE
from nas.lifecycle import path_with

CORES = "/root/cores"


def run(nas):
    # A handler that, unlike systemd's, takes no notice of a limit of 0. The kernel waits for it.
    nas.run(
        f"mkdir {CORES}; cd /proc/sys/kernel; echo 8 >core_pipe_limit;"
        f' echo "|$(type -P dd) of={CORES}/%p" >core_pattern'
    )

    def leaks(victim, command, code):
        path = path_with(nas, "cryptsetup", "open*", f"read -r key; kill -ABRT {victim}; exit 1")
        nas.run(f"ulimit -c unlimited; rm -f {CORES}/*; {path} {command}; exit", code)
        return nas.ok(f"grep -rqF '{PASSPHRASE}' {CORES}")

    assert leaks("$$", "cryptsetup open </root/passphrase", code=134)
    assert not leaks("$PPID", f"braid unlock {PASS}", code=134)
    assert not leaks("$$", f"braid unlock {PASS}", code=1)

    nas.unlock()
    nas.files.verify()

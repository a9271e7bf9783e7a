"""No passphrase or key is in any process's arguments or environment, the journal or the state."""

#: pool = 1
#: cost = 45

from nas import PASS, PASSPHRASE, adding
from nas.changes import replacing
from nas.nas import STATE

# Printable, so that it would show in a trace as it is.
KEY = "0123-a-key-file-" * 256
TRACE = "strace -qfAv --seccomp-bpf -s 65536 -e trace=execve -e signal=none -o /root/trace"


def run(nas):
    b, c = nas.plug_many("b", "c")
    nas.write("/root/stick/braid.key", KEY)
    for command in (
        f"enroll /root/stick {PASS}",
        f"{adding(b)} --enroll /root/stick",
        replacing("b", c) + " --enroll /root/stick",
        "lock",
        "unlock --passphrase-stdin </root/passphrase",
        "lock",
        "unlock --key-file /root/stick/braid.key",
    ):
        nas.run(f"{TRACE} systemd-cat braid {command}")
        nas.settle()
    nas.files.verify()

    nas.run("journalctl --sync; journalctl -b -o export >/root/journal")
    nas.run("grep -q luksFormat /root/trace; grep -q PATH= /root/trace")
    nas.run("grep -q 'The pool is unlocked' /root/journal")
    places = f"/root/trace /root/journal {STATE} /run/braid* /run/cryptsetup /tmp"
    for secret, home in ((PASSPHRASE, "/root/passphrase"), (KEY[:16], "/root/stick/braid.key")):
        assert nas.out(f"grep -rlF -D skip '{secret}' {home} {places}") == home

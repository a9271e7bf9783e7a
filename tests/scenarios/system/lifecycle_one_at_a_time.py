"""While one command has the pool, others fail at once, before they read or ask anything."""

#: pool = 2
#: locked = true
#: cost = 15

from nas import PASS, PASSPHRASE
from nas.lifecycle import BUSY, assert_unlocked

CHANGES = (
    *("unlock", "lock", "add c=/dev/absent", "remove a", "remove-missing", "rejoin a"),
    *("replace --old a --new c=/dev/absent", "recover", "enroll /absent", "discover --write"),
)


def run(nas):
    first = nas.terminal("braid unlock")
    first.expect("passphrase")
    with nas.unchanged():
        for command in CHANGES:
            nas.braid(f"{command} --config /absent", code=1).says(BUSY)
        for command in ("status", "discover", "unlock --dry-run", "lock --dry-run"):
            nas.braid(command)
        assert nas.braid("monitor").text == ""
        nas.braid("lock --systemd-stop --deadline-secs 1", code=1).says("did not end within 1")
    first.type_secret(PASSPHRASE + "\n")
    first.wait()
    nas.lock()

    both = [nas.spawn(f"until [ -e /run/go ]; do :; done; braid unlock {PASS}") for _ in range(2)]
    nas.run("touch /run/go")
    results = [job.wait(code=None) for job in both]
    [loser] = [result for result in results if "The pool is unlocked" not in result.out]
    loser.says(BUSY if loser.code else "already unlocked")
    assert len(nas.out(f"findmnt -no SOURCE -M {nas.mount}").splitlines()) == 1
    assert_unlocked(nas)

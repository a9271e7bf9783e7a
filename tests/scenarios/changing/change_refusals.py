"""Whatever can be refused is refused before the journal, with no disk touched."""

#: pool = 2
#: units = false
#: cost = 40

from nas import CHEAP_KDF, GIB, PASS, PASSPHRASE, adding
from nas.changes import JOURNAL, assert_whole, inhibited, replacing

NO_BUS = "DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/no-bus"


def run(nas):
    new, small = nas.plug("c"), nas.plug("small", GIB)
    changes = (adding(new), replacing("a", new), "remove a --yes")

    def all_refused(*phrases, wrapper=""):
        for change in changes:
            nas.run(f"{wrapper} braid {change}", code=1).says("nothing was changed", *phrases)

    with nas.unchanged(new, small):
        nas.braid(replacing("a", small), code=1).says("smaller than a", f"{2 * GIB} bytes")
        nas.braid(replacing("aa", new), code=1).says("no disk named aa", "a and b")
        nas.add(new, flags="--luks-format-arg=--cipher=nonsense", code=1).says("--luks-format-arg")
        all_refused("another braid operation", wrapper="flock /run/braid-pool.lock")

        nas.run(f"mount -o remount,ro {nas.mount}")
        all_refused("read-only")
        nas.run(f"mount -o remount,rw {nas.mount}")

        all_refused("systemd-logind", wrapper=NO_BUS)

    def confirm_then(meddle, node):
        terminal = nas.terminal(f"braid add c={node} {CHEAP_KDF}")
        terminal.expect("type yes")
        terminal.type("yes\n")
        terminal.expect("passphrase")
        assert not inhibited(nas)
        with nas.unchanged(meddle()):
            terminal.type_secret(PASSPHRASE + "\n")
            return terminal.wait(1).says("nothing was changed")

    def swap():
        nas.pull(small)
        return nas.plug("other", GIB)

    def use():
        nas.run(f"mkswap -q {new}")
        return new

    confirm_then(swap, nas.out(f"realpath {small}")).says("another disk is in its place")
    confirm_then(use, new).says("has changed since it was chosen")
    nas.run(f"wipefs -a {new}")

    # These three need no inhibitor, so they work without logind.
    nas.run(f"{NO_BUS} braid {adding(new)} --dry-run")
    nas.run(f"mkdir /run/key; {NO_BUS} braid enroll /run/key --generate {PASS}")
    nas.run(f"{NO_BUS} braid lock")
    nas.unlock()

    nas.write(JOURNAL, '{"version": 1, "intent": ')
    all_refused("unreadable", "braid recover --abandon")
    nas.braid("status").says("braid recover")
    nas.lock()
    nas.unlock(code=1).says("braid recover --abandon")
    nas.braid("recover --abandon --yes --key-file /run/key/braid.key").says("kept as")
    assert nas.out(f"cat {JOURNAL}.corrupt") == '{"version": 1, "intent":'
    assert_whole(nas, "ab")

    nas.pull(nas.disks["b"])
    all_refused("has not noticed", "braid replace --old b")

"""Whatever can be refused is refused before the journal, with no disk touched."""

#: pool = 2
#: units = false
#: cost = 40

from nas import CHEAP_KDF, GIB, PASSPHRASE
from nas.changes import JOURNAL, RECOVER, adding, assert_whole, inhibited, replacing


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

        all_refused("systemd-logind", wrapper="DBUS_SYSTEM_BUS_ADDRESS=unix:path=/run/no-bus")

    # Another disk takes the confirmed one's place, and even its serial number.
    terminal = nas.terminal(f"braid add {new.spec} {CHEAP_KDF}")
    terminal.expect("type yes")
    terminal.type("yes\n")
    terminal.expect("passphrase")
    assert not inhibited(nas)
    nas.run(f"mkswap -q {new}")
    with nas.unchanged(new):
        terminal.type_secret(PASSPHRASE + "\n")
        terminal.wait(1).says("has changed since it was chosen", "nothing was changed")

    nas.write(JOURNAL, '{"version": 1, "intent": ')
    all_refused("unreadable", "braid recover --abandon")
    nas.braid("status").says("braid recover")
    nas.lock()
    nas.unlock(code=1).says("braid recover --abandon")
    nas.braid(f"{RECOVER} --abandon").says("kept as")
    assert nas.out(f"cat {JOURNAL}.corrupt") == '{"version": 1, "intent":'
    assert_whole(nas, "ab")

    nas.run(f"wipefs -a {new}")
    nas.pull(nas.disks["b"])
    all_refused("has not noticed", "braid replace --old b")

"""The passphrase changes on all disks or none, and no header that braid keeps accepts the old."""

#: pool = 3
#: units = false
#: cost = 45

from nas import CHEAP_KDF, PASS, PASSPHRASE
from nas.changes import replacing
from nas.keys import BACKUPS, CHEAP, NEW, OLD, add_by_hand, changing, listed, opened_by

GUEST, THIRD = "/root/guest", "/root/third"


def run(nas):
    a, b, c = nas.disks.values()
    nas.run(f"echo 'a new one' >{NEW}; echo guest >{GUEST}; echo third >{THIRD}; : >/root/empty")
    d = nas.plug("d")
    nas.braid(replacing("c", d))
    add_by_hand(nas, a, GUEST)
    nas.run(f"cp {BACKUPS}/braid-b.luksheader {BACKUPS}/braid-b.luksheader.earlier")
    nas.braid("header backup /root/copies")

    # After a replace btrfs tidies up by itself, at a moment of its own. The headers lie outside it.
    nas.run(f"fsfreeze --freeze {nas.mount}")
    with nas.unchanged(a, b, d):
        nas.braid("key change-passphrase --dry-run").says("luksAddKey", "[destructive]", "DELETED")
        nas.braid(changing(THIRD, NEW), code=1).says("wrong passphrase", "Nothing was changed")
        nas.braid(changing(GUEST, NEW), code=1).says("wrong passphrase for b and d")
        nas.braid(changing(OLD, "/root/empty"), code=1).says("is empty")
        nas.run(f"setsid -w braid key change-passphrase --yes {PASS}", code=1).says("--new-pass")
        for argument, cause in ("--cipher=x", "is formatted"), ("--pbkdf=x", "does not take"):
            nas.braid(f"{changing(OLD, NEW)} --luks-format-arg={argument}", code=1).says(cause)
    nas.run(f"fsfreeze --unfreeze {nas.mount}")

    nas.braid(changing(OLD, NEW)).says("copy of a header", "has left the pool (1 disk)", "unknown")
    kept = f"{BACKUPS}/*"
    assert opened_by(nas, OLD, a, b, d, kept) == [False] * 6
    assert opened_by(nas, NEW, a, b, d, kept) == [True] * 6
    assert opened_by(nas, OLD, c, "/root/copies/braid-a.luksheader") == [True, True]
    assert listed(nas)["a"] == {1: "unknown", 2: "passphrase"} and opened_by(nas, GUEST, a)[0]
    nas.braid(changing(OLD, NEW)).says("already", "only a new key gets the key derivation")

    # A new disk is not taken for one that has missed the change.
    nas.braid(f"add e={nas.plug('e')} --yes --passphrase-file {NEW} {CHEAP_KDF}")
    assert "not on" not in nas.braid("key list").out
    nas.braid("remove e --yes")

    # Half done by hand, so that no passphrase opens the pool.
    nas.lock()
    nas.run(f"for d in {a} {b}; do cat {NEW} {THIRD} | cryptsetup luksChangeKey {CHEAP} $d; done")
    nas.braid(f"unlock --passphrase-file {THIRD}", code=1).says("braid key change-passphrase")
    nas.braid(f"key verify --passphrase-file {THIRD}", code=1).says("DOES NOT OPEN")
    nas.braid(changing(NEW, THIRD))
    assert opened_by(nas, NEW, a, b, d, kept) == [False] * 6
    nas.braid(f"key verify --passphrase-file {THIRD}").says("opens every disk")

    nas.pull(b)
    with nas.unchanged(a, d):
        nas.braid(changing(THIRD, OLD), code=1).says("b (", "is missing", "--allow-degraded")
    nas.replug(b)
    terminal = nas.terminal(f"braid key change-passphrase {CHEAP_KDF}")
    terminal.expect("Type yes")
    terminal.type("yes\n")
    for prompt, secret in ("Enter the", "third"), ("Choose the", PASSPHRASE), ("again", PASSPHRASE):
        terminal.expect(prompt)
        terminal.type_secret(f"{secret}\n")
    assert PASSPHRASE not in terminal.wait().text
    nas.unlock()
    nas.files.verify()

    # The labels do not show where a passphrase of somebody else's is.
    for disk in b, d:
        add_by_hand(nas, disk, GUEST)
    nas.braid(changing(GUEST, NEW)).says("other slots go than were shown")
    nas.files.verify()

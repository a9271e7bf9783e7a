"""On a terminal braid shows each disk, wants `yes`, and asks for a hidden passphrase."""

#: units = false
#: cost = 25

from nas import CHEAP_KDF

SECRET = " sésame, ouvre-toi "


def run(nas):
    a, b = nas.plug_many("a", "b")

    def answer(word):
        terminal = nas.terminal(f"braid add {a.spec} {b.spec} {CHEAP_KDF}")
        terminal.expect("type yes")
        terminal.type(word)
        return terminal

    def choose(first, second):
        terminal = answer("yes\n")
        terminal.expect("passphrase")
        terminal.type_secret(first + "\n")
        terminal.expect("again")
        assert "braid" not in nas.out("systemd-inhibit --list --no-legend")
        terminal.type_secret(second + "\n")
        return terminal

    with nas.unchanged(a, b):
        for word in ("y\n", "\x04"):
            answer(word).wait(1).says("not confirmed", "HARDDISK", a.serial, b.serial, "GiB")
        choose(SECRET, "a typo").wait(1).says("differ")
    assert "sésame" not in choose(SECRET, SECRET).wait().text
    nas.files.store("photo")
    nas.lock()
    nas.run(f"printf %s '{SECRET}' | cryptsetup open --test-passphrase -d - {a}")

    # Ctrl-C at the prompt gives the terminal its echo back.
    terminal = nas.terminal("trap : INT; braid unlock; stty -a")
    terminal.expect("passphrase")
    terminal.type_secret("half\x03")
    assert "echo" in terminal.wait().out.split()
    assert nas.mappers() == []

    terminal = nas.terminal("braid unlock")
    terminal.expect("passphrase")
    terminal.type_secret(SECRET + "\n")
    shown = terminal.wait().text
    assert "sésame" not in shown and shown.count("passphrase") == 1
    nas.files.verify()

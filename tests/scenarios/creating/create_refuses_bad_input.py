"""Bad names, paths, sizes, arguments and passphrases change nothing, and neither does a dry run."""

#: units = false
#: cost = 25

from nas import CHEAP_KDF, MIB, PASS


def run(nas):
    a, b, split = nas.plug_many("a", "b", "split")
    tiny = nas.plug("tiny", 32 * MIB)
    nas.partition(split, ",1G")
    node = nas.out(f"realpath {a}")

    refusals = [
        (f"a={a} b={node}", 1, "same disk"),
        (f"a={a} a={b}", 1, "twice"),
        (f"9lives={a}", 2, "letter"),
        (f"a/b={a}", 2, "letter"),
        (f"{'x' * 33}={a}", 2, "32"),
        (f"{a}", 2, "NAME=DISK"),
        (f"a={a} tiny={tiny}", 1, "too small"),
        (f"a={split}-part1 --wipe", 1, "partition"),
        ("a=/dev/absent", 1, "/dev/absent"),
        ("a=/root/passphrase", 1, "not a"),
        (f"a={a} --luks-format-arg=--type=luks1", 1, "--type"),
        (f"a={a} --luks-format-arg=--header=/root/header", 1, "--header"),
        (f"a={a} --luks-format-arg=--cipher=nonsense", 1, "does not take"),
    ]
    passphrases = [
        (r"\n", "empty"),
        (r"a\nb\n", "multi-line"),
        (r"\xff\xfea\0b\0", "UTF-16"),
        (r"h\xf6rse", "not UTF-8"),
    ]
    with nas.unchanged(a, b, split, tiny):
        for arguments, code, cause in refusals:
            nas.braid(f"add {arguments} --yes {PASS} {CHEAP_KDF}", code).says(cause)
        add = f"braid add {a.spec} {b.spec}"
        for text, cause in passphrases:
            nas.run(f"printf '{text}' | {add} --yes --passphrase-stdin", code=1).says(cause)
        nas.run(f"{add} --yes --passphrase-file /root/absent", code=1).says("/root/absent")
        nas.run(f"{add} {PASS}", code=1).says("--yes", "nothing was changed")

        plan = nas.run(f"flock /run/braid-pool.lock {add} --dry-run")
        plan.says("[destructive]", "[safe]", "mkfs.btrfs", a.serial, b.serial)
        assert plan.out.count("luksFormat") == 2

        # Someone who may not look is told so, and never that there is no pool.
        alice = "setpriv --reuid alice --regid users --clear-groups"
        for command in (add, "braid status", "braid status --json", "braid lock", "braid unlock"):
            assert nas.run(f"{alice} {command}", code=2).says("root").out == ""

"""add and replace put the key file on new disks with --enroll, and warn when it is left out."""

#: pool = 1
#: units = false
#: cost = 25

from nas import CHEAP_KDF, PASS

WARNING = "next boot would not unlock"


def run(nas):
    b, c = nas.plug_many("b", "c")
    nas.run("mkdir /run/key /run/other; head -c 4096 /dev/urandom >/run/other/braid.key")
    nas.braid(f"enroll /run/key --generate {PASS}")
    replace = f"replace --old a --new {c.spec} --yes {PASS} {CHEAP_KDF}"
    with nas.unchanged(b, c):
        nas.add(b, flags="--dry-run").says("b will not have", WARNING)
        nas.braid(f"{replace} --dry-run").says("c will not have", WARNING)
        nas.add(b, flags="--enroll /run/other", code=1).says("different key")

    assert WARNING not in nas.add(b, flags="--enroll /run/key").text
    assert WARNING not in nas.braid(f"{replace} --enroll /run/key").text
    nas.lock()
    nas.braid("unlock --key-file /run/key/braid.key")
    assert nas.disk_states() == {"b": "present", "c": "present"}
    nas.files.verify()

"""What was deleted or overwritten comes back whole, beside what is there now."""

#: pool = 2
#: units = false
#: cost = 15

from nas import MIB
from nas.snapshots import in_pool, take

TREE = r"""
mkdir -p tree/sub; cd tree; btrfs -q subvolume create nested; echo inside >nested/file
for name in 'a b' $'new\nline' $'caf\xe9' -rf; do echo "$name" >"./$name"; done
ln 'a b' sub/twin; ln -s /etc/shadow link; mkfifo pipe; touch vm; chattr +C vm; echo disk >>vm
head -c 16M /dev/urandom >big; chown 4000:4001 big sub; chown -h 4000 link; chmod 4750 big
setfacl -m u:4002:r big; setfacl -dm g:4003:rx sub; setfattr -n user.tag -v holiday big
touch -hd '2020-02-02 02:02:02.123' big link sub
"""
DESCRIBE = (
    "cd tree; find . -printf '%p %y %U:%G %m %T@ %n %l\\n' | sort; lsattr vm;"
    " find . -type f -exec sha256sum {} + | sort; getfattr -hdm- -e hex big sub; stat -c %i nested"
)


def describe(nas):
    return in_pool(nas, f"({DESCRIBE}) | cat -v").out


def versions(nas, path):
    return in_pool(nas, f"braid versions {path} --json").json()


def restore(nas, arguments):
    """What is in the file that it says it has restored."""
    said = in_pool(nas, f"braid restore {arguments}").text
    return nas.out(f"cat '{said.rpartition(': ')[2].strip()}'")


def run(nas):
    in_pool(nas, "braid restore photo", code=1).says("no snapshot", "snapshots.enable")
    in_pool(nas, TREE)
    whole, names = describe(nas), []
    for day, text in (1, "first"), (2, "first"), (3, "second"), (4, "third"):
        in_pool(nas, f"date -us '2030-03-0{day} 12:00'; echo {text} >notes.txt")
        names.append(take(nas))
    found = versions(nas, "notes.txt")["versions"]
    assert [one["snapshot"] for one in found] == [names[0], *names[2:]]
    assert [one["is_current"] for one in found] == [False, False, True]
    assert len(versions(nas, "tree")["versions"]) == 1

    assert restore(nas, "notes.txt") == "second"
    assert restore(nas, "notes.txt --at yesterday") == "second"
    assert restore(nas, "notes.txt --at '2030-03-02 14:00'") == "first"
    assert restore(nas, f"notes.txt --at {names[0]} --to other.txt") == "first"
    in_pool(nas, "grep third notes.txt; ls notes*restored*.txt | wc -l | grep 3; [ -f other.txt ]")

    in_pool(nas, "btrfs -q subvolume delete tree/nested; rm -r tree; sync -f .")
    assert not versions(nas, "tree/nested/file")["exists"]
    usage = nas.braid("usage --json").json()
    assert 16 * MIB <= usage["snapshots_alone_bytes"] < 17 * MIB, usage
    in_pool(nas, "braid restore tree --dry-run; [ ! -e tree ]").says("--reflink=always")
    in_pool(nas, "braid restore tree")
    assert describe(nas) == whole
    after = nas.braid("usage --json").json()
    assert (
        after["snapshots_alone_bytes"] < MIB < usage["free_bytes"] - 8 * MIB < after["free_bytes"]
    )

    # One file brings back the directories on its way, and no other file.
    in_pool(nas, "btrfs -q subvolume delete tree/nested; rm -r tree")
    in_pool(nas, "braid restore tree/sub/twin; [ $(ls tree) = sub ]; stat -c %u tree/sub").says(
        4000
    )
    for name in r"$'new\nline'", r"$'caf\xe9'", "-rf":
        in_pool(nas, f"cd tree; braid versions -- {name}; braid restore -- {name}; [ -s ./{name} ]")
    assert restore(nas, "tree/nested/file") == "inside"
    nas.files.verify()

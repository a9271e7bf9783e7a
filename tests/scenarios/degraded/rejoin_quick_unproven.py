"""A rejoin rebuilds the disk whenever the short way cannot be shown to be right."""

#: pool = 2
#: units = false
#: cost = 70

from nas import PASS
from nas.changes import assert_whole, lose
from nas.nas import PASSPHRASE_FILE
from nas.records import read_from_alone


def assert_rebuilt(nas, why):
    nas.braid(f"rejoin b --yes {PASS}").says(why, "- rebuild b from the", "b is current again")
    assert_whole(nas, "ab")


def write_without_braid(nas, disk):
    nas.run(
        f"cryptsetup open {disk} other <{PASSPHRASE_FILE}; mkdir -p /run/other;"
        " mount -o degraded /dev/mapper/other /run/other; date 1<>/run/other/database;"
        " umount /run/other; btrfs device scan --forget /dev/mapper/other; cryptsetup close other"
    )


def run(nas):
    b = nas.disks["b"]
    nas.files.store("database", nocow=True)

    # It fails some writes unnoticed, and takes later commits before it drops out. Its own generation
    # then says too little of what it lacks.
    b.fail_io(reads=False, writes=True)
    nas.files.store("database", "missed")
    b.heal()
    nas.files.store("later")
    nas.files.store("later")
    nas.pull(b)
    nas.files.store("new")
    nas.replug(b)
    nas.braid(f"rejoin b --yes {PASS}").says("b is current again")
    read_from_alone(nas, "b")

    # It is written to while it is away, with fewer commits than the pool makes meanwhile.
    lose(nas, "b")
    for _ in range(4):
        nas.files.store("meanwhile")
    nas.lock()
    nas.replug(b)
    write_without_braid(nas, b)
    assert_rebuilt(nas, "b has been written to since it left")

    # The same, with its absence recorded so late that its generation tells nothing.
    nas.pull(b)
    for number in range(4):
        nas.run(f"btrfs subvolume create {nas.mount}/part{number}; sync -f {nas.mount}")
    nas.lock()
    nas.replug(b)
    write_without_braid(nas, b)
    assert_rebuilt(nas, "b holds is no earlier state")

    # A program keeps the pool mounted, and is left to run.
    nas.pull(b)
    nas.files.store("database")
    nas.replug(b)
    holder = nas.spawn(f"cd {nas.mount}; echo here; exec sleep infinity")
    holder.expect("here")
    nas.braid("rejoin b --dry-run").says("in use by sleep", "Unless that ends first")
    assert_rebuilt(nas, "the pool is in use by")
    assert holder.running()
    holder.signal()
    holder.wait(None)
    read_from_alone(nas, "b")

"""`braid locate` pulses a disk, or the others for a dead one, and leaves no bay's light on."""

#: pool = 3
#: locked = true
#: cost = 15

# QEMU has no enclosure, so these are plain files in the layout of the kernel's.
BAY = "/sys/class/enclosure/9:0:0:0/Slot 03"
LIGHT = f"'{BAY}/locate'"


def sysfs(disk):
    return f"/sys/block/$(basename $(realpath {disk}))"


def read_by(nas, arguments, *disks):
    """What `locate` says, and the names of those disks that it reads more than once."""

    def reads():
        stats = " ".join(f"{sysfs(disk)}/stat" for disk in disks)
        return [int(line.split()[0]) for line in nas.out(f"cat {stats}").splitlines()]

    nas.run("udevadm settle")
    before = reads()
    result = nas.braid(f"locate {arguments} --seconds 2")
    counts = zip(disks, before, reads(), strict=True)
    return result, [disk.name for disk, earlier, later in counts if later > earlier + 1]


def run(nas):
    a, b, c = (nas.disks[name] for name in "abc")
    nas.braid("locate bb", code=1).says("no disk named bb")
    nas.braid("locate a --seconds 0", code=2)
    result, read = read_by(nas, "b --dry-run", a, b, c)
    assert result.says("in pulses", "dry run") and read == []
    result, read = read_by(nas, "b", a, b, c)
    assert result.says(b.serial, f"SCSI address 0:{b.port}:0") and read == ["b"]

    b.fail_io()
    result, read = read_by(nas, "b", a, c)
    assert result.says("cannot be read", "Lighting a and c") and read == ["a", "c"]
    nas.pull(b)
    result, read = read_by(nas, "b", a, c)
    assert result.says("is missing", "stays dark") and read == ["a", "c"]
    result, read = read_by(nas, str(c), a, c)
    assert result.says(c.serial) and read == ["c"]
    a.fail_io()
    nas.braid("locate b --seconds 1").says("Lighting c instead", a.serial, "stays dark too")
    a.heal()

    nas.run(
        f"modprobe enclosure; mount -t tmpfs bays /sys/class/enclosure; mkdir -p '{BAY}';"
        f" echo 0x5003 >'{BAY}/../id'; echo 0 >{LIGHT};"
        f" ln -s $(realpath {sysfs(c)}/device) '{BAY}/device';"
        f" udevadm trigger --settle --action=add {sysfs(c)}"
    )
    # A working disk never gets the light that says "pull this one".
    assert BAY not in nas.braid("locate b --dry-run").out
    for signal in ("INT", "TERM", "HUP"):
        job = nas.spawn("braid locate c --seconds 3600")
        nas.wait_until(f"[ $(<{LIGHT}) = 1 ]")
        job.signal(signal)
        job.wait().says("bay 'Slot 03' of enclosure 0x5003", "locate light")
        assert nas.out(f"cat {LIGHT}") == "0"
        # The bay of a dead disk is known, and has a light of its own.
        if c.port is not None:
            nas.pull(c)

    nas.replug(b, c)
    b.heal()
    nas.unlock()
    nas.files.verify()

"""A read-only unlock replays no log, repairs no header copy, and starts no service."""

#: pool = 2
#: cost = 40

from nas import KIB, PASSPHRASE

CONSUMER = """
[Unit]
BindsTo=braid-online.service
After=braid-online.service
[Service]
ExecStart={sleep} infinity
"""


def run(nas):
    a, b = nas.disks.values()
    # Synced by itself, a file is only in the log.
    nas.run(
        f"mount -o remount,commit=300 {nas.mount}; sync; dd of={nas.mount}/logged conv=fsync <<<x"
    )
    nas.cut_power()
    a.corrupt(0)
    b.corrupt(20 * KIB)
    nas.power_on()
    wants = "[Unit]\nWants=share.service\n"
    consumer = CONSUMER.format(sleep=nas.out("type -P sleep"))
    nas.add_units({"share.service": consumer, "braid-online.service.d/share.conf": wants})

    before = a.digest(), b.digest()
    nas.unlock("--read-only").says("read-only")
    assert nas.out(f"blockdev --getro {a.mapper} {b.mapper}").split() == ["1", "1"]
    nas.files.verify()
    assert not nas.ok(f"[ -e {nas.mount}/logged ]")
    nas.run(f"touch {nas.mount}/new", code=1).says("read-only")
    for unit in ("braid-online.service", "share.service", "braid-scrub.timer"):
        assert nas.unit_state(unit) == "inactive", unit
    nas.unlock(code=1).says("braid lock")
    nas.braid("scrub start", code=1).says("read-only")
    nas.pull(b)
    nas.run("braid monitor || braid status", code=None)
    assert (a.digest(), b.digest()) == before
    nas.lock()
    assert (a.digest(), b.digest()) == before

    nas.unlock("--read-only").says("reading without a disk")
    nas.files.verify()
    nas.lock()
    nas.replug(b)

    # The manual's rescue without braid, with the backup in place of the disk's own header.
    nas.run(
        f"echo {PASSPHRASE} | cryptsetup open --readonly --disable-locks"
        f" --header /var/lib/braid/luks-headers/braid-a.luksheader {a} rescue;"
        " mount --mkdir -o ro,rescue=nologreplay,degraded /dev/mapper/rescue /run/rescue"
    )
    nas.files.verify("/run/rescue")
    nas.run("umount /run/rescue; udevadm settle; cryptsetup close --disable-locks rescue")
    assert (a.digest(), b.digest()) == before

    # Left to itself, cryptsetup does repair both.
    for disk in (a, b):
        nas.run(f"echo {PASSPHRASE} | cryptsetup open --readonly --test-passphrase {disk}")
    assert a.digest() != before[0] and b.digest() != before[1]
    nas.unlock()
    assert nas.out(f"cat {nas.mount}/logged") == "x"
    nas.wait_for_unit("share.service")
    nas.files.verify()

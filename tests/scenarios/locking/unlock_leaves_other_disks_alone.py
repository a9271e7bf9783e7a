"""A disk that is no member is not read, so it can sleep or hang and delay nothing."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 12

from nas import PASSPHRASE


def run(nas):
    blank, encrypted = nas.plug_many("blank", "encrypted")
    cheap = "--pbkdf pbkdf2 --pbkdf-force-iterations 1000 --luks2-keyslots-size 1m"
    nas.run(f"echo {PASSPHRASE} | cryptsetup luksFormat {cheap} {encrypted}; udevadm settle")

    def reads():
        stats = (f"/sys/block/$(basename $(realpath {disk}))/stat" for disk in (blank, encrypted))
        return nas.out(f"cat {' '.join(stats)}")

    before = reads()
    blank.hang()
    encrypted.hang()
    nas.braid("status").says("LOCKED")
    nas.unlock()
    nas.braid("doctor")
    nas.files.verify()
    nas.lock()
    assert reads() == before

    reader = nas.spawn(f"exec dd if={blank} of=/dev/null bs=4k count=1 iflag=direct")
    nas.wait_until(f"grep -q 1 /sys/block/$(basename $(realpath {blank}))/inflight")
    nas.braid("status").says("LOCKED")
    assert reader.running()
    blank.heal()
    encrypted.heal()
    reader.wait()
    before = reads()
    nas.braid("discover")
    assert reads() != before

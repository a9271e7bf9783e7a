"""The beep goes to the buzzer, also where a sound card offers tones and the buzzer has no driver yet."""

#: units = false
#: only = "debian"
#: cost = 12

# Registers an input device that accepts tones, as snd_hda_intel does.
SOUND_CARD = """
import fcntl, os, signal, struct
card = os.open("/dev/uinput", os.O_RDWR)
fcntl.ioctl(card, 0x40045564, 0x12)  # UI_SET_EVBIT, EV_SND
fcntl.ioctl(card, 0x4004556A, 2)  # UI_SET_SNDBIT, SND_TONE
fcntl.ioctl(card, 0x405C5503, struct.pack("4H80sI", 1, 0, 0, 0, b"HDA Digital PCBeep", 0))
fcntl.ioctl(card, 0x5501)  # UI_DEV_CREATE
signal.pause()
"""


def device_that_beeps(nas):
    trace = nas.run("strace -y -e trace=write braid doctor --beep", code=None)
    trace.says("the alert sound was played")
    event = trace.err.split("</dev/input/")[1].partition(">")[0]
    return nas.out(f"cat /sys/class/input/{event}/device/name")


def run(nas):
    nas.write("/run/card.py", SOUND_CARD)
    nas.run("modprobe -r pcspkr; modprobe -a uinput evdev; udevadm settle")
    nas.spawn("python3 /run/card.py")
    nas.wait_until("grep PCBeep /sys/class/input/event*/device/name; udevadm settle")
    assert device_that_beeps(nas) == "PC Speaker"

    nas.run("modprobe -r pcspkr")
    nas.braid("doctor", code=None).says("an alert only beeps")

    nas.run("modprobe -r pcspkr")
    nas.write("/etc/modprobe.d/absent.conf", "install pcspkr false\n")
    assert device_that_beeps(nas) == "HDA Digital PCBeep"
    nas.braid("doctor", code=None).says("no alert reaches anyone")

"""Each tab shows the real pool, and looking at them all reads no sector of it."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: cost = 30

from nas import snapshots
from nas.screen import Screen
from nas.scrubs import Scrubs


def run(nas):
    stats = " ".join(f"/sys/block/$(basename $(realpath {d}))/stat" for d in nas.disks.values())

    def reads():
        return [line.split()[0] for line in nas.out(f"cat {stats}").splitlines()]

    snapshots.take(nas)
    port = nas.status()["disks"][1]["port"]
    screen, scrubs = Screen(nas), Scrubs(nas)
    screen.shows("#")
    nas.run("udevadm settle; sync; echo 3 >/proc/sys/vm/drop_caches")
    before = reads()
    screen.press("braid tui; echo left $?", "Enter")
    screen.shows("1 Overview", "ATTENTION", "Capacity", "Next")
    screen.press("Tab")
    screen.shows("ATTENTION", "SN-a", "Keys       passphrase", "(asked ", "Read       0 B/s")
    screen.press("Down")
    screen.shows("SN-b", "2 of 2", port[:30])
    screen.press("Right")
    screen.shows("ATTENTION", "never run", "`braid scrub start`")
    screen.press("4")
    screen.shows("ATTENTION", "1 snapshot", "Oldest", "Latest")
    screen.press("5")
    screen.shows("ATTENTION", "Backups!", "away ─", "not set up", "none yet")
    screen.press("6")
    screen.shows("ATTENTION", "Problems ─", "`braid backup init away`")
    screen.press("?")
    screen.shows("ATTENTION", "close help", "choose a disk")
    screen.press("Escape")
    screen.shows("Problems ─")
    assert reads() == before

    # One disk is let run to its end, while the other is held back.
    scrubs.start_slowly()
    nas.disks["a"].throttle(None)
    nas.disks["b"].throttle(512 * 1024)
    screen.press("3")
    screen.matches(r"^ a +━+ done +none", r"^ b +━*─+ +\d+% +none .*iB/s")
    screen.press("2")
    screen.matches(r"Read +[\d.]+ [KM]iB/s .*[▂-▇]", "SN-b")
    nas.braid("scrub cancel")
    scrubs.throttle(None)
    screen.press("q")
    screen.shows("left 0")
    nas.files.verify()

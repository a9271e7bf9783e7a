"""The dashboard asks for SMART at its start and on `r`, and judges by the answer in between."""

#: pool = 2
#: sata = true
#: only = "debian"
#: cost = 12

from nas.screen import Screen
from nas.smartctl import Smartctl, attribute


def run(nas):
    smartctl, screen, a = Smartctl(nas, "/usr/local/sbin"), Screen(nas), nas.disks["a"]
    smartctl.answer(a, ".temperature.current = 35")
    screen.shows("#")
    screen.press("braid tui", "Enter")
    screen.shows("HEALTHY", "passed", "35°C")

    smartctl.answer(a, ".temperature.current = 44", attribute(197, "Current_Pending_Sector", 8))
    screen.press("2")
    screen.matches(r"Read .*[▁-▇]{2}", r"Temp +35°C +·+[▁-▇] *$", "HEALTHY")

    screen.press("r")
    screen.shows("35 to 44°C", "worn", "pending sectors: 8")
    # The looks that follow ask no disk, and still know.
    screen.matches(r"Read .*[▁-▇]{5}", "35 to 44°C", "ATTENTION", "Disks!")
    nas.files.verify()

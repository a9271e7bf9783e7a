"""A scrub and an ack with the clock a year ahead hide nothing that a later scrub finds."""

#: pool = 2
#: units = false
#: cost = 10

from nas.alerts import Alerts


def run(nas):
    alerts, (a, b) = Alerts(nas), nas.disks.values()
    nas.run("date -s '+1 year'")
    nas.files.corrupt("photo", a)
    nas.braid("scrub start").says("repaired")
    nas.braid("ack").says("Acknowledged")
    nas.run("date -s '-1 year'")

    nas.braid("scrub start").says("no errors")
    for disk in (a, b):
        nas.files.corrupt("letter", disk)
    nas.braid("scrub start", code=1).says("could not be repaired")
    alerts.expect("btrfs_device_errors", "scrub_errors", "damaged_files")
    del nas.files.hashes["letter"]
    nas.files.verify()

"""`idle` says busy while a stock `btrfs send` or `receive` runs, which a sleep would cut short."""

#: pool = 2
#: units = false
#: cost = 10


def run(nas):
    nas.run(f"cd {nas.mount}; btrfs subvolume snapshot -r . monday; mkdir copies; mkfifo /run/wire")
    # Held open at both ends, the pipe lets each side start without the other.
    wire = nas.spawn("exec sleep infinity <>/run/wire")
    send = nas.spawn(f"exec btrfs -q send {nas.mount}/monday >/run/wire")
    nas.wait_until(f"grep -x btrfs /proc/{send.pid}/comm")
    nas.braid("idle", code=1).says(f"busy: btrfs send is running (process {send.pid})")

    receive = nas.spawn(f"exec btrfs rec {nas.mount}/copies </run/wire")
    send.wait()
    nas.braid("idle", code=1).says(f"busy: btrfs receive is running (process {receive.pid})")

    wire.signal()
    receive.wait()
    nas.braid("idle").says("the pool is idle")
    nas.files.verify(f"{nas.mount}/copies/monday")

"""While the pool is locked not even root can write to its mount point. Hidden files are named."""

#: pool = 2
#: locked = true
#: cost = 10


def is_sealed(nas):
    for write in (f"touch {nas.mount}/backup", f"mkdir -p {nas.mount}/backups/today"):
        nas.run(write, code=1).says("not permitted")


def run(nas):
    is_sealed(nas)
    nas.run(f"chattr -i {nas.mount}; echo old >{nas.mount}/stray")
    nas.run("systemctl restart braid-seal-mount-point")
    is_sealed(nas)
    assert "stray" in nas.journal("-u braid-seal-mount-point")

    nas.run(f"chattr -i {nas.mount}")
    nas.unlock().says("warning", "stray", f"chattr -i {nas.mount}")
    # The pool itself is never sealed.
    nas.braid("seal-mount-point")
    nas.files.store("backup")
    nas.files.verify()

    nas.run(f"umount {nas.mount}")
    is_sealed(nas)
    assert nas.out(f"cat {nas.mount}/*") == "old"

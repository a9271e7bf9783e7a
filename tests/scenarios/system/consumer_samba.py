"""A Samba share with an open file stops for a lock, and serves again after each unlock."""

#: pool = 2
#: config.pool_bound_services = ["smbd"]
#: cost = 35

from nas.lifecycle import assert_locked

CLIENT = "smbclient -N //localhost/pool"


def run(nas):
    nas.wait_for_unit("smbd")
    client = nas.terminal(CLIENT)
    client.expect("smb: ")
    client.type("open photo\n")
    client.expect("fnum")
    nas.run(f"fuser -v {nas.mount}/photo").says("smbd")

    nas.lock().says("stop smbd.service")
    assert_locked(nas)
    # As at boot: it must not serve the bare mount point.
    nas.run("systemctl start smbd")
    assert nas.unit_state("smbd") == "inactive"
    assert_locked(nas)

    nas.unlock()
    nas.wait_for_unit("smbd")
    nas.run(f"mkdir /run/copy; cd /run/copy; {CLIENT} -c 'get photo; get letter'")
    nas.files.verify("/run/copy")

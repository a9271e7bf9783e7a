"""Cold boots that the pool must have no part in."""

from .nas import Nas


def boot_unhindered(nas: Nas) -> None:
    """Starts a machine that is off, and asserts that nothing failed or waited for a pool disk."""
    nas.boot()
    assert nas.unit_state("multi-user.target") == "active"
    assert nas.out("systemctl list-units --failed --no-legend") == ""
    assert "Timed out waiting for device" not in nas.journal()
    awaited = nas.out("systemctl list-dependencies --after --plain multi-user.target")
    assert "basic.target" in awaited, awaited
    for name in ("braid-auto-unlock.service", "braid-unlock.service", "braid-pool.target"):
        assert name not in awaited, f"the boot waits for {name}"
    tables = nas.run("cat /etc/fstab /etc/crypttab", code=None).out
    assert "braid" not in tables and nas.mount not in tables, tables
    mount_unit = f'"$(systemd-escape --path --suffix=mount {nas.mount})"'
    assert nas.unit_state(mount_unit, "FragmentPath") == ""

//! Whether the access group gets at the pool and its state, and the history outlasts a reboot.

use std::os::unix::fs::MetadataExt;

use super::check::Check;
use crate::config::Config;
use crate::model::{Command, MountRemedy, Remedy};
use crate::report::Report;
use crate::system::host;
use crate::system::reader_socket::{DIRECTORY, PATH, UNIT};
use crate::system::systemd::{ActiveState, Systemd, journald};

pub fn check(config: &Config, report: Option<&Report>) -> Vec<Check> {
    let shared = report.and_then(|report| shared(config, report));
    let checks = shared.into_iter().chain(readers(config));
    checks.chain([history()]).collect()
}

/// Only when it is not so, as after a change of the group with the pool unlocked.
fn shared(config: &Config, report: &Report) -> Option<Check> {
    let group = config.pool_access_group.as_ref()?;
    let gid = host::group_id(group.as_str()).ok()??;
    report.evidence.pool_at_rest().filter(|it| !it.read_only)?;
    let mount = &config.mount_point;
    (std::fs::metadata(mount.as_str()).ok()?.gid() != gid).then(|| {
        Check::warn(
            "access_group",
            format!("{} does not belong to the group {group}", mount.display()),
            MountRemedy::Unlock,
        )
    })
}

/// Nothing, where there is no such unit or no such group: other checks say that.
fn readers(config: &Config) -> Option<Check> {
    const NAME: &str = "readers";
    let group = (config.pool_access_group.as_ref()).filter(|_| config.systemd_lifecycle)?;
    let gid = host::group_id(group.as_str()).ok()??;
    let systemd = Systemd::connect().ok()?;
    systemd.exists(UNIT).ok().filter(|exists| *exists)?;
    let is_listening = systemd.active_state(UNIT).ok()? == ActiveState::Active
        && std::path::Path::new(PATH).exists();
    let is_theirs_alone = std::fs::metadata(DIRECTORY)
        .is_ok_and(|it| (it.uid(), it.gid(), it.mode() & 0o777) == (0, gid, 0o750));
    Some(if !is_listening {
        Check::warn(
            NAME,
            format!("{UNIT} is not listening, so the group {group} needs sudo for `braid status`"),
            Remedy::Run(Command::stock_on("systemctl restart", UNIT), "starts it"),
        )
    } else if !is_theirs_alone {
        Check::warn(
            NAME,
            format!("{DIRECTORY} is not open to the group {group} alone"),
            Remedy::Run(
                Command::stock_on("systemd-tmpfiles --create --prefix", DIRECTORY),
                "sets its group and mode",
            ),
        )
    } else {
        Check::ok(NAME, format!("the group {group} can look without root"))
    })
}

fn history() -> Check {
    if !journald::is_volatile() {
        return Check::ok("history", "the system's journal outlasts a reboot");
    }
    Check::warn(
        "history",
        "the system's journal is kept in memory, so a reboot empties `braid log`",
        Remedy::Run(
            Command::stock("journalctl --flush"),
            "moves it to the disk, once /var/log/journal exists and journald.conf allows it",
        ),
    )
}

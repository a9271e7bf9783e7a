//! Putting the generated files into `/etc` on a systemd host other than NixOS, and taking them out
//! again.
//!
//! Nothing here stops or restarts a `braid-online.service` that could still lock the pool.

mod changes;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;

use super::set::{Entry, Set, UNIT_DIR, unit_at};
use super::units::{self, ONLINE};
use super::{read, write};
use crate::config::{Config, GroupName};
use crate::system::files::{self, MAX_FILE_BYTES};
use crate::system::host;
use crate::system::process::tool::Tool;
use crate::system::systemd::{ActiveState, Systemd};
pub use changes::{Change, Found, ROOT, check_binary, for_install, for_uninstall};

/// Where generated files may be, below `ROOT`. They are found again by having "braid" in their
/// path.
pub const DIRECTORIES: [&str; 6] = [
    UNIT_DIR,
    "udev/rules.d",
    "tmpfiles.d",
    "modules-load.d",
    "modprobe.d",
    "braid",
];

/// Every file below `root` that braid might have written or might want to write.
pub fn scan(root: &Path) -> Result<Found> {
    let mut found = BTreeMap::new();
    let mut pending: Vec<String> = DIRECTORIES.map(String::from).into();
    while let Some(directory) = pending.pop() {
        let names = match files::names_in(root.join(&directory)) {
            Err(error) if files::is_not_found(&error) => continue,
            names => names?,
        };
        for path in names.iter().map(|name| format!("{directory}/{name}")) {
            let kind = root.join(&path).symlink_metadata().ok();
            if directory == UNIT_DIR
                && path.ends_with(".d")
                && kind.as_ref().is_some_and(|kind| kind.is_dir())
            {
                pending.push(path);
            } else if path.contains("braid") {
                // A link, such as a masked unit, is somebody's decision, and so is a file too large
                // to be braid's.
                let readable =
                    kind.is_some_and(|kind| kind.is_file() && kind.len() <= MAX_FILE_BYTES);
                let text = if readable {
                    read(&root.join(&path))?
                } else {
                    None
                };
                found.insert(path, text.unwrap_or_default());
            }
        }
    }
    Ok(found)
}

pub fn missing_group(config: &Config) -> Result<Option<&GroupName>> {
    let Some(name) = &config.pool_access_group else {
        return Ok(None);
    };
    Ok(host::group_id(name.as_str())?.is_none().then_some(name))
}

/// Makes the changes and starts what should be running. Returns the units' own failures, which undo
/// nothing.
///
/// Safe to repeat: after an interruption, a second run finishes the work.
pub fn install(
    config: &Config,
    set: &Set,
    changes: &[Change],
    pool_mounted: bool,
) -> Result<Vec<anyhow::Error>> {
    let systemd = Systemd::connect()?;
    if let Some(group) = missing_group(config)? {
        Tool::new("groupadd")
            .args(["--system", group.as_str()])
            .run()?;
    }
    let mut failures = apply(&systemd, changes)?;
    // A pool that was unlocked before the units existed has no shutdown hook yet.
    if pool_mounted && systemd.active_state(ONLINE)?.is_stopped() {
        failures.extend(systemd.start(ONLINE).err());
    }
    for entry in set
        .entries
        .iter()
        .filter(|entry| !entry.wanted_by.is_empty() && !entry.boot_only)
    {
        let changed = changes.iter().any(|change| change.path == entry.file.path);
        failures.extend(activate(&systemd, entry, changed, pool_mounted).err());
    }
    Ok(failures)
}

pub fn uninstall(changes: &[Change]) -> Result<Vec<anyhow::Error>> {
    let systemd = Systemd::connect()?;
    let mut failures = apply(&systemd, changes)?;
    // Without its file the unit has no ExecStop left. Stopping it would still stop whatever is
    // bound to it by hand.
    if !systemd.exists(ONLINE)? && systemd.bound_by(ONLINE)?.is_empty() {
        failures.extend(systemd.stop(ONLINE).err());
    }
    Ok(failures)
}

fn apply(systemd: &Systemd, changes: &[Change]) -> Result<Vec<anyhow::Error>> {
    // A file that is going is not in the new set, but what to do about it is the same in any set
    // that has it.
    let known = units::everything()?;
    let entry = |change: &Change| {
        known
            .entries
            .iter()
            .find(|entry| entry.file.path == change.path)
    };
    let mut failures = Vec::new();

    // Timers first, so that none starts a service that has just been stopped.
    let mut leaving: Vec<&str> = changes
        .iter()
        .filter(|change| change.new.is_none())
        .filter_map(|change| {
            unit_at(&change.path).or_else(|| {
                entry(change)
                    .filter(|entry| entry.stop_on_removal)?
                    .unit
                    .as_deref()
            })
        })
        // A template is no unit that could run, and its instances end by themselves.
        .filter(|unit| *unit != ONLINE && !unit.contains("@."))
        .collect();
    leaving.sort_by_key(|unit| !unit.ends_with(".timer"));
    failures.extend(
        leaving
            .into_iter()
            .filter_map(|unit| systemd.stop(unit).err()),
    );

    for change in changes {
        let path = Path::new(ROOT).join(&change.path);
        match &change.new {
            Some(text) => write(&path, text)?,
            None => remove(&path)?,
        }
    }
    for change in changes
        .iter()
        .filter(|change| change.new.is_some() && change.path.starts_with("tmpfiles.d/"))
    {
        Tool::new("systemd-tmpfiles")
            .arg("--create")
            .arg(Path::new(ROOT).join(&change.path))
            .run()?;
    }
    systemd.daemon_reload()?;
    // By itself udev looks at its rules only every few seconds, and would miss a disk that goes before.
    if changes
        .iter()
        .any(|change| change.path.starts_with("udev/"))
    {
        failures.extend(
            Tool::new("udevadm")
                .args(["control", "--reload"])
                .run()
                .err(),
        );
    }

    let mut readers: Vec<&str> = changes
        .iter()
        .filter_map(|change| entry(change)?.read_by)
        .collect();
    readers.sort_unstable();
    readers.dedup();
    failures.extend(
        readers
            .into_iter()
            .filter_map(|service| systemd.reload_or_restart_if_running(service).err()),
    );
    Ok(failures)
}

fn remove(path: &Path) -> Result<()> {
    files::remove(path)?;
    if let Some(drop_ins) = path
        .parent()
        .filter(|directory| directory.parent().is_some_and(|up| up.ends_with(UNIT_DIR)))
    {
        // Fails, as it should, when the directory holds somebody else's drop-ins.
        let _ = files::remove_directory(drop_ins);
    }
    Ok(())
}

/// Brings one unit into the state that a boot, and an unlock if the pool is mounted, would have
/// left it in.
fn activate(systemd: &Systemd, entry: &Entry, changed: bool, pool_mounted: bool) -> Result<()> {
    let Some(unit) = entry.unit.as_deref() else {
        return Ok(());
    };
    if entry.wanted_by == [ONLINE] && !pool_mounted && systemd.active_state(ONLINE)?.is_stopped() {
        return systemd.stop(unit);
    }
    if !systemd.active_state(unit)?.is_stopped() {
        let outdated = changed && entry.own_unit().is_some();
        return if outdated {
            systemd.reload_or_restart_if_running(unit)
        } else {
            Ok(())
        };
    }
    for wanter in &entry.wanted_by {
        if systemd.active_state(wanter)? == ActiveState::Active {
            return systemd.start(unit);
        }
    }
    Ok(())
}

//! Showing that nothing depends on a stale disk's copy, before it is given up.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::progress::{ProgressReporter, stop_if_asked};
use crate::model::text::{count, printable};
use crate::model::{DiskName, DiskRemedy, Refusal};
use crate::system::btrfs::read_back;

const MOST_NAMED: usize = 50;

pub fn require_readable(
    mount_point: &Path,
    stale: &DiskName,
    accept_damage: bool,
    mut progress: ProgressReporter,
) -> Result<()> {
    let mut done = 0;
    let damaged = read_back::damaged_files(mount_point, |read| {
        done += read;
        progress.reach(done, 0);
        stop_if_asked()
    })?;
    drop(progress);
    if damaged.is_empty() {
        return Ok(());
    }
    if !accept_damage {
        let problem = format!(
            "{}\n{stale} may hold the only good copy, and is left as it is.",
            describe(&damaged)
        );
        bail!(Refusal::new(
            problem,
            DiskRemedy::SalvageStaleCopy(stale.into())
        ));
    }
    warning!("{}", describe(&damaged));
    Ok(())
}

fn describe(damaged: &[PathBuf]) -> String {
    let named = damaged
        .iter()
        .take(MOST_NAMED)
        .map(|path| format!("\n  {}", printable(&path.to_string_lossy())));
    let more = damaged
        .len()
        .checked_sub(MOST_NAMED + 1)
        .map(|rest| format!("\n  and {} more", rest + 1));
    format!(
        "{} cannot be read from the current disks:{}",
        count(damaged.len(), "file"),
        named.chain(more).collect::<String>()
    )
}

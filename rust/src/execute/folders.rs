//! Making the folders of the configuration, and setting the pool's compression.

use std::io;
use std::path::Path;

use anyhow::Result;
use rustix::fs::IFlags;

use super::changed::begin_changing;
use super::dialog::list_step;
use super::steps::progress::announce;
use crate::config::{Config, Folder, FolderName};
use crate::model::{CommandLine, FolderFault, FolderProblem, FoundFolder, Remedy, SnapshotRemedy};
use crate::plan::Risk;
use crate::plan::folders::{self, FolderStep};
use crate::probe::folders::{COMPRESSION_PROPERTY, find, wanted};
use crate::state::snapshots;
use crate::system::btrfs::subvolumes;
use crate::system::directory::{Directory, set_flag};
use crate::system::mounting::{mount_point, mounts};

/// For a pool that is mounted for writing. Returns what could not be done, which `status` then lists
/// too. A folder that is as it should be is not written to.
pub fn make(config: &Config, is_dry_run: bool) -> Result<Vec<FolderProblem>> {
    let _lock = (!is_dry_run).then(snapshots::lock_folders).transpose()?;
    let (top, mut problems) = (Directory::open(&config.mount_point)?, Vec::new());
    if let Err(error) = set_compression(config, is_dry_run) {
        let fault = FolderFault::Failed(format!("its compression: {error:#}"));
        problems.push(FolderProblem {
            path: config.mount_point.to_path_buf(),
            fault,
        });
    }
    for (name, folder) in &config.folders {
        let fault = make_one(config, &top, (name, folder), is_dry_run).err();
        let path = config.mount_point.join(name.as_str());
        problems.extend(fault.map(|fault| FolderProblem { path, fault }));
    }
    if !is_dry_run && problems != snapshots::folder_problems() {
        snapshots::save_folder_problems(problems.clone())?;
    }
    Ok(problems)
}

/// After a mount. Nothing that goes wrong here may keep the pool from being used.
pub(super) fn make_or_warn(config: &Config) {
    match make(config, false) {
        Ok(problems) => problems.iter().for_each(warn_of),
        Err(error) => warning!("the folders were not set up: {error:#}"),
    }
}

pub fn warn_of(problem: &FolderProblem) {
    warning!("{problem}: {}", Remedy::from(SnapshotRemedy::from(problem)));
}

fn set_compression(config: &Config, is_dry_run: bool) -> Result<()> {
    let mount: &Path = &config.mount_point;
    let Some(wanted) = config.compression.as_ref().map(|it| it.as_mounted()) else {
        return Ok(());
    };
    if mounts::at(mount)?.is_some_and(|now| now.compression == wanted) {
        return Ok(());
    }
    let step = "set the pool's compression";
    let options = format!(
        "remount,noatime,nosuid,nodev,compress={}",
        wanted.as_deref().unwrap_or("no")
    );
    if is_dry_run {
        list_step(
            Risk::Safe,
            &step,
            [CommandLine::new("mount -o").arg(options).arg(mount)],
        );
        return Ok(());
    }
    announce(&step);
    begin_changing();
    mount_point::mount(
        mount,
        mount,
        &Vec::from_iter(options.split(',').map(String::from)),
    )
}

fn make_one(
    config: &Config,
    top: &Directory,
    (name, folder): (&FolderName, &Folder),
    is_dry_run: bool,
) -> Result<(), FolderFault> {
    let failed = |error: io::Error| FolderFault::Failed(error.to_string());
    let (found, wanted) = (find(top, name).map_err(failed)?, wanted(config, folder));
    let mut opened = None;
    for step in folders::steps(&found, wanted.as_ref().ok()) {
        let text = format!("{step} {name}");
        if is_dry_run {
            list_step(
                Risk::Safe,
                &text,
                [step.command(&config.mount_point.join(name.as_str()))],
            );
            continue;
        }
        announce(&text);
        begin_changing();
        let directory = match opened.take() {
            Some(directory) => Ok(directory),
            None if step == FolderStep::Make => subvolumes::create(top, name.as_str().as_ref()),
            None => top.child(name.as_str()),
        };
        perform(&step, opened.insert(directory.map_err(failed)?)).map_err(failed)?;
    }
    match found {
        FoundFolder::Other(fault) => Err(fault),
        FoundFolder::Nothing | FoundFolder::Subvolume(_) => wanted.map(drop),
    }
}

fn perform(step: &FolderStep, folder: &Directory) -> io::Result<()> {
    if !subvolumes::is_subvolume(&folder.0.metadata()?) {
        return Err(io::Error::other("something else has taken its place"));
    }
    match step {
        FolderStep::Make => Ok(()),
        FolderStep::SetCompression(how) => {
            folder.set_attribute(COMPRESSION_PROPERTY, how.as_deref().map(str::as_bytes))
        }
        FolderStep::SetNocow(is_on) => set_flag(folder, IFlags::NOCOW, *is_on),
        FolderStep::SetOwner(owner, group) => folder.set_owner(*owner, *group),
        FolderStep::SetMode(mode) => folder.set_mode(*mode),
    }
}

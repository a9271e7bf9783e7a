//! Reading the files that a backup's settings name.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rustix::fs::OFlags;
use zeroize::Zeroizing;

use crate::config::{FilePath, Location};
use crate::jobs::backups::BackupJob;
use crate::model::Refusal;
use crate::model::backups::environment;
use crate::system::block::removable;
use crate::system::directory::Directory;
use crate::system::files::read_secret;
use crate::system::process::restic::Restic;

const MOST_BYTES: usize = 64 << 10;

pub fn check(job: &BackupJob) -> Result<(), Refusal> {
    restic_for(job).map(drop)
}

/// All that restic needs to open the repository.
pub fn restic_for(job: &BackupJob) -> Result<Restic, Refusal> {
    let (settings, mount): (_, &Path) = (job.settings, &job.config.mount_point);
    let refused = |key: &str, file: &FilePath, error: anyhow::Error| {
        let mend = match key {
            "password_file" => "write the password there, from your copy if the backup exists",
            _ => "put it right",
        };
        let remedy = format!("{mend}, or correct backups.{}.{key}.", job.name);
        Refusal::by_hand(format!("cannot use {file}: {error:#}"), remedy)
    };
    let password = read(&settings.password_file, mount).and_then(|password| {
        ensure!(!password.trim_ascii().is_empty(), "it is empty");
        Ok(password)
    });
    let password =
        password.map_err(|error| refused("password_file", &settings.password_file, error))?;
    let environment = settings.environment_file.as_ref().map(|file| {
        let parsed =
            read(file, mount).and_then(|it| environment::parse(&it).map_err(|why| anyhow!(why)));
        parsed.map_err(|error| refused("environment_file", file, error))
    });
    let location = match &settings.repository_file {
        Some(file) => {
            location_in(job, file).map_err(|error| refused("repository_file", file, error))?
        }
        None => Zeroizing::new(settings.repository.iter().map(Location::as_str).collect()),
    };
    let directory = Location::directory_in(&location);
    let repository = match directory.filter(|_| settings.device.is_some()) {
        Some(on_disk) => format!("{}/{}", removable::MOUNT_POINT, on_disk.display()).into_bytes(),
        None => location.as_bytes().into(),
    };
    Ok(Restic {
        repository: Zeroizing::new(repository),
        password,
        environment: environment.transpose()?.unwrap_or_default(),
        uses_cache: directory.is_none(),
    })
}

fn location_in(job: &BackupJob, file: &FilePath) -> Result<Zeroizing<String>> {
    let content = read(file, &job.config.mount_point)?;
    let text = str::from_utf8(&content)
        .ok()
        .context("it is not UTF-8 text")?;
    let text = text.trim_start_matches('\u{feff}').trim();
    ensure!(
        !text.is_empty() && !text.contains(char::is_control),
        "it is not one line"
    );
    let checked = job.settings.check_location(text, &job.config.mount_point);
    checked.map_err(|why| anyhow!("the repository in it {why}"))?;
    Ok(Zeroizing::new(text.into()))
}

fn read(file: &FilePath, mount: &Path) -> Result<Zeroizing<Vec<u8>>> {
    let opened = match file.as_ref().strip_prefix(mount) {
        Ok(on_pool) => open_on_pool(mount, on_pool)?,
        Err(_) => File::open(file)?,
    };
    read_secret(opened, MOST_BYTES)
}

/// Whoever can write to the pool could put a file of their own in its place, and so have a program of
/// theirs run as root.
fn open_on_pool(mount: &Path, path: &Path) -> Result<File> {
    let parent = Directory::open(mount)?.descend(path.parent().unwrap_or(path))?;
    let parent = parent.context("its directory does not exist, or is a symbolic link")?;
    let name = path.file_name().unwrap_or_default();
    if parent.metadata_of(name)?.is_some_and(|it| !it.is_file()) {
        bail!("on the pool it has to be a plain file, and no symbolic link");
    }
    let file = parent.open_file(name, OFlags::RDONLY)?;
    let metadata = file.metadata()?;
    ensure!(
        metadata.uid() == 0 && metadata.mode() & 0o022 == 0,
        "on the pool it has to be root's, and writable by nobody else"
    );
    Ok(file)
}

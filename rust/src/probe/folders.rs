//! What is in the place of each folder of the configuration.

use std::io;
use std::os::unix::fs::MetadataExt;

use anyhow::Result;
use rustix::fs::IFlags;

use crate::config::{Config, Folder, FolderName};
use crate::model::{FolderFault, FolderSettings, FoundFolder};
use crate::system::btrfs::subvolumes;
use crate::system::directory::{Directory, has_flag};
use crate::system::host;

pub const COMPRESSION_PROPERTY: &str = "btrfs.compression";

pub fn find(top: &Directory, name: &FolderName) -> io::Result<FoundFolder> {
    let folder = match top.child(name.as_str()) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(FoundFolder::Nothing),
        Err(error) if error.kind() == io::ErrorKind::NotADirectory => {
            return Ok(FoundFolder::Other(FolderFault::NoDirectory));
        }
        opened => opened?,
    };
    let metadata = folder.0.metadata()?;
    if !subvolumes::is_subvolume(&metadata) {
        return Ok(FoundFolder::Other(FolderFault::PlainDirectory));
    }
    if subvolumes::is_read_only(&folder)? {
        return Ok(FoundFolder::Other(FolderFault::ReadOnly));
    }
    let compression = folder.attribute(COMPRESSION_PROPERTY)?;
    Ok(FoundFolder::Subvolume(FolderSettings {
        owner: metadata.uid(),
        group: metadata.gid(),
        mode: metadata.mode() & 0o7777,
        nocow: has_flag(&folder, IFlags::NOCOW)?,
        compression: compression.map(|how| String::from_utf8_lossy(&how).into_owned()),
    }))
}

/// The folder's settings, with the numbers that its owner and group have on this machine.
pub fn wanted(config: &Config, folder: &Folder) -> Result<FolderSettings, FolderFault> {
    let number = |found: Result<Option<u32>>, who: String| match found {
        Ok(number) => number.ok_or(FolderFault::NoSuch(who)),
        Err(error) => Err(FolderFault::Failed(format!("{error:#}"))),
    };
    let group = match folder.group.as_ref().or(config.pool_access_group.as_ref()) {
        Some(name) => number(host::group_id(name.as_str()), format!("group {name}"))?,
        None => 0,
    };
    Ok(FolderSettings {
        owner: number(
            host::user_id(folder.owner.as_str()),
            format!("user {}", folder.owner),
        )?,
        group,
        mode: folder.mode.bits(),
        nocow: folder.nocow,
        compression: folder.compression.map(|how| <&str>::from(how).into()),
    })
}

//! The `folders` section, and the pool's compression.

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::{Checked, GroupName, UserName, checked_string};

checked_string!(
    /// The name of a folder in the pool's top directory.
    FolderName, folder_name, "^[^/.][^/]*$", "a name for a folder"
);
checked_string!(
    /// Permissions in octal.
    Mode, mode, "^[0-7]?[0-7]{3}$", "an octal mode such as 2770"
);
checked_string!(
    /// What btrfs' `compress` option takes.
    PoolCompression, pool_compression, "^(none|lzo|zlib(:[1-9])?|zstd(:([1-9]|1[0-5]))?)$",
    "none, lzo, zlib or zstd, or a level such as zstd:1"
);

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Folder {
    /// The user who owns its top directory.
    pub owner: UserName,
    /// The group of its top directory. With null it is `pool_access_group`, or else `root`.
    pub group: Option<GroupName>,
    /// The permissions of its top directory, in octal and in quotes.
    pub mode: Mode,
    /// How files that are made in it from now on are compressed. With null, as the pool's are.
    pub compression: Option<Compression>,
    /// Whether files that are made in it from now on are overwritten in place, for virtual machines
    /// and databases. They then have no checksums, so damage to them goes unseen.
    pub nocow: bool,
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Compression {
    None,
    Lzo,
    Zlib,
    Zstd,
}

impl Default for Folder {
    fn default() -> Self {
        Self {
            owner: UserName("root".into()),
            group: None,
            mode: Mode("2770".into()),
            compression: None,
            nocow: false,
        }
    }
}

impl Folder {
    pub(super) fn check(&self, name: &FolderName) -> Result<()> {
        ensure!(
            !self.nocow || self.compression.is_none_or(|it| it == Compression::None),
            "folders.{name} has both nocow and compression, and btrfs compresses no such file"
        );
        Ok(())
    }
}

impl Mode {
    pub fn bits(&self) -> u32 {
        u32::from_str_radix(&self.0, 8).unwrap_or(0o700)
    }
}

impl PoolCompression {
    /// As the mount table shows it, with the level that btrfs takes when none is given.
    pub fn as_mounted(&self) -> Option<String> {
        match self.as_str() {
            "none" => None,
            plain @ ("zlib" | "zstd") => Some(format!("{plain}:3")),
            other => Some(other.into()),
        }
    }
}

fn folder_name(text: &str) -> Checked {
    if text.is_empty() || text.len() > 200 || text.starts_with('.') || text.contains('/') {
        return Err("use up to 200 bytes, with no slash and no dot at the start".into());
    }
    if text.chars().any(char::is_control) {
        return Err("it holds a control character".into());
    }
    Ok(text.into())
}

fn mode(text: &str) -> Checked {
    let is_octal =
        (3..=4).contains(&text.len()) && text.bytes().all(|it| (b'0'..=b'7').contains(&it));
    is_octal
        .then(|| text.into())
        .ok_or_else(|| "write three or four digits from 0 to 7".into())
}

fn pool_compression(text: &str) -> Checked {
    let is_level = |level: &str, most: u8| (1..=most).any(|known| known.to_string() == level);
    match text.split_once(':') {
        None if ["none", "lzo", "zlib", "zstd"].contains(&text) => Ok(text.into()),
        Some(("zlib", level)) if is_level(level, 9) => Ok(text.into()),
        Some(("zstd", level)) if is_level(level, 15) => Ok(text.into()),
        _ => Err("zlib has the levels 1 to 9, and zstd 1 to 15".into()),
    }
}

//! From what is in a folder's place to what the configuration asks for. Nothing is ever deleted,
//! emptied or converted.

use std::fmt;
use std::path::Path;

use crate::model::{CommandLine, FolderSettings, FoundFolder};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FolderStep {
    Make,
    /// `None` takes btrfs' property away.
    SetCompression(Option<String>),
    SetNocow(bool),
    SetOwner(u32, u32),
    SetMode(u32),
}

impl FolderStep {
    /// braid does each by a system call on the open directory. These commands do the same.
    pub fn command(&self, path: &Path) -> CommandLine {
        match self {
            Self::Make => CommandLine::new("btrfs subvolume create").arg(path),
            Self::SetCompression(how) => CommandLine::new("btrfs property set")
                .arg(path)
                .args(["compression", how.as_deref().unwrap_or_default()]),
            Self::SetNocow(true) => CommandLine::new("chattr +C").arg(path),
            Self::SetNocow(false) => CommandLine::new("chattr -C").arg(path),
            Self::SetOwner(owner, group) => {
                CommandLine::new(&format!("chown {owner}:{group}")).arg(path)
            }
            Self::SetMode(mode) => CommandLine::new(&format!("chmod {mode:05o}")).arg(path),
        }
    }
}

/// The folder's name follows it.
impl fmt::Display for FolderStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Make => "make the folder",
            Self::SetCompression(_) => "set the compression of",
            Self::SetNocow(true) => "turn checksums and copy-on-write off for",
            Self::SetNocow(false) => "turn checksums and copy-on-write on for",
            Self::SetOwner(..) => "set the owner of",
            Self::SetMode(_) => "set the permissions of",
        })
    }
}

/// `wanted` is `None` when its owner or group does not exist. A new folder is then root's alone.
pub fn steps(found: &FoundFolder, wanted: Option<&FolderSettings>) -> Vec<FolderStep> {
    let (mut steps, now) = match found {
        FoundFolder::Other(_) => return Vec::new(),
        FoundFolder::Nothing => (vec![FolderStep::Make], None),
        FoundFolder::Subvolume(now) => (Vec::new(), Some(now)),
    };
    let Some(wanted) = wanted else {
        steps.extend(now.is_none().then_some(FolderStep::SetMode(0o700)));
        return steps;
    };
    // btrfs takes no compression property, not even "none", on a directory that is NOCOW.
    let compression = wanted.compression.clone().filter(|_| !wanted.nocow);
    let compresses = now.map_or(compression.is_some(), |now| now.compression != compression);
    let changes_nocow = now.map_or(wanted.nocow, |now| now.nocow != wanted.nocow);
    steps.extend((changes_nocow && !wanted.nocow).then_some(FolderStep::SetNocow(false)));
    steps.extend(compresses.then_some(FolderStep::SetCompression(compression)));
    steps.extend((changes_nocow && wanted.nocow).then_some(FolderStep::SetNocow(true)));
    let is_owned = now.is_some_and(|now| (now.owner, now.group) == (wanted.owner, wanted.group));
    steps.extend((!is_owned).then_some(FolderStep::SetOwner(wanted.owner, wanted.group)));
    let has_mode = now.is_some_and(|now| now.mode == wanted.mode);
    steps.extend((!has_mode).then_some(FolderStep::SetMode(wanted.mode)));
    steps
}

#[cfg(test)]
mod tests {
    use super::FolderStep::*;
    use super::*;
    use crate::model::FolderFault;

    fn settings(nocow: bool, compression: Option<&str>) -> FolderSettings {
        let compression = compression.map(String::from);
        FolderSettings {
            owner: 0,
            group: 9,
            mode: 0o2770,
            nocow,
            compression,
        }
    }

    #[test]
    fn only_what_differs_is_set_and_nocow_never_meets_compression() {
        let (packed, nocow) = (settings(false, Some("zstd")), settings(true, Some("none")));
        let from = |now: &FolderSettings, wanted| {
            steps(&FoundFolder::Subvolume(now.clone()), Some(wanted))
        };
        assert_eq!(from(&packed, &packed), []);
        assert_eq!(
            from(&packed, &nocow),
            [SetCompression(None), SetNocow(true)]
        );
        assert_eq!(
            from(&settings(true, None), &packed),
            [SetNocow(false), SetCompression(Some("zstd".into()))]
        );
    }

    #[test]
    fn what_is_in_the_way_stays_and_a_folder_without_its_owner_is_shut() {
        let plain = FoundFolder::Other(FolderFault::PlainDirectory);
        assert_eq!(steps(&plain, Some(&settings(false, None))), []);
        assert_eq!(steps(&FoundFolder::Nothing, None), [Make, SetMode(0o700)]);
        assert_eq!(
            steps(&FoundFolder::Subvolume(settings(false, None)), None),
            []
        );
    }
}

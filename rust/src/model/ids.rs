//! The names and numbers that identify disks and filesystems.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::text::excerpt;

const PREFIX: &str = "braid-";

/// What people call a disk. It is never its identity.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct DiskName(String);

impl DiskName {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The disk's LUKS label, and the name of its mapper.
    pub fn label(&self) -> String {
        format!("{PREFIX}{}", self.0)
    }

    pub fn from_label(label: &str) -> Option<Self> {
        label.strip_prefix(PREFIX)?.parse().ok()
    }
}

impl TryFrom<String> for DiskName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let allowed = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        if name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.len() <= 32
            && name.chars().all(allowed)
        {
            return Ok(Self(name));
        }
        Err(format!(
            "'{}' is not a valid disk name: a name starts with a letter and has at most 32 \
             letters, digits, - and _",
            excerpt(&name, 60)
        ))
    }
}

impl FromStr for DiskName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        name.to_owned().try_into()
    }
}

impl fmt::Display for DiskName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

macro_rules! identifier {
    ($(#[$doc:meta])* $name:ident($inner:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub $inner);

        impl FromStr for $name {
            type Err = <$inner as FromStr>::Err;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                text.parse().map(Self)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

identifier! {
    /// A disk's identity: the UUID in its LUKS header.
    LuksUuid(Uuid)
}

identifier! {
    /// The UUID of a btrfs filesystem.
    Fsid(Uuid)
}

identifier! {
    /// The number that btrfs gives a device. A replace keeps it, and a later add can reuse it.
    Devid(u64)
}

impl Devid {
    /// The target of a replace has this number until the replace ends.
    pub const REPLACE_TARGET: Self = Self(0);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn disk_names() {
        for good in ["a", "WD-red_2", &"x".repeat(32)] {
            assert_eq!(good.parse::<DiskName>().unwrap().as_str(), good);
        }
        for bad in ["", "1a", "-a", "a b", "a/b", "a.b", "é", &"x".repeat(33)] {
            assert!(bad.parse::<DiskName>().is_err(), "{bad}");
        }
    }
}

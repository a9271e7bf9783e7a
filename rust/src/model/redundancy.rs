//! How many copies the pool keeps of its files, and of the structures that list them, and btrfs'
//! profiles for that.

use std::fmt;

use serde::{Deserialize, Serialize};

/// On how many different disks something is stored. btrfs has profiles for 1 to 4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "u8")]
pub struct CopyCount(u8);

impl CopyCount {
    pub const ONE: Self = Self(1);
    pub const TWO: Self = Self(2);
    pub const THREE: Self = Self(3);
    pub const FOUR: Self = Self(4);

    pub fn get(self) -> usize {
        self.0.into()
    }

    /// As many of them as this many disks can hold.
    pub fn within(self, disks: usize) -> Self {
        Self(self.0.min(disks.clamp(1, 4) as u8))
    }

    /// `one`, `two`, `three` or `four`.
    pub fn word(self) -> &'static str {
        match self.0 {
            1 => "one",
            2 => "two",
            3 => "three",
            _ => "four",
        }
    }
}

impl TryFrom<u8> for CopyCount {
    type Error = String;

    fn try_from(count: u8) -> Result<Self, String> {
        match count {
            1..=4 => Ok(Self(count)),
            _ => Err(format!("btrfs keeps 1 to 4 copies, and not {count}")),
        }
    }
}

/// `two copies`
impl fmt::Display for CopyCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = if *self == Self::ONE { "copy" } else { "copies" };
        write!(f, "{} {noun}", self.word())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Redundancy {
    pub data: CopyCount,
    /// The system chunks have as many.
    pub metadata: CopyCount,
}

impl Default for Redundancy {
    fn default() -> Self {
        Self::of_each(CopyCount::TWO)
    }
}

impl Redundancy {
    /// What a pool of one disk has.
    pub const NONE: Self = Self::of_each(CopyCount::ONE);

    pub const fn of_each(copies: CopyCount) -> Self {
        Self {
            data: copies,
            metadata: copies,
        }
    }

    pub fn of(self, kind: ChunkKind) -> CopyCount {
        match kind {
            ChunkKind::Data => self.data,
            ChunkKind::Metadata | ChunkKind::System => self.metadata,
        }
    }

    pub fn profile(self, kind: ChunkKind) -> Profile {
        match (self.of(kind).get(), kind) {
            (1, ChunkKind::Data) => Profile::Single,
            (1, _) => Profile::Dup,
            (2, _) => Profile::Raid1,
            (3, _) => Profile::Raid1c3,
            _ => Profile::Raid1c4,
        }
    }

    /// The profiles of data and of metadata, as btrfs' tools take them.
    pub fn profile_arguments(self) -> [String; 2] {
        [ChunkKind::Data, ChunkKind::Metadata]
            .map(|kind| self.profile(kind).to_string().to_lowercase())
    }

    /// The arguments of `btrfs balance start` that convert each chunk which has another profile.
    pub fn conversion(self) -> String {
        let [data, metadata] = self.profile_arguments();
        format!("-dconvert={data},soft -mconvert={metadata},soft")
    }

    /// As much of it as this many disks can hold.
    pub fn within(self, disks: usize) -> Self {
        Self {
            data: self.data.within(disks),
            metadata: self.metadata.within(disks),
        }
    }

    /// The higher count of each kind.
    pub fn at_least(self, other: Self) -> Self {
        Self {
            data: self.data.max(other.data),
            metadata: self.metadata.max(other.metadata),
        }
    }

    pub fn lowers(self, before: Self) -> bool {
        self.at_least(before) != self
    }

    pub fn disks_needed(self) -> usize {
        self.data.max(self.metadata).get()
    }

    /// How many disks can be lost with no loss of a file.
    pub fn losses_survived(self) -> usize {
        self.data.min(self.metadata).get() - 1
    }
}

/// `two copies`, or `two copies of the data and three of the metadata`
impl fmt::Display for Redundancy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.data == self.metadata {
            return self.data.fmt(f);
        }
        write!(
            f,
            "{} of the data and {} of the metadata",
            self.data,
            self.metadata.word()
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum ChunkKind {
    Data,
    Metadata,
    System,
}

/// Spelled as `btrfs filesystem df` does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::Display)]
#[strum(serialize_all = "UPPERCASE")]
pub enum Profile {
    #[strum(to_string = "single")]
    Single,
    Dup,
    Raid0,
    Raid1,
    Raid1c3,
    Raid1c4,
    Raid10,
    Raid5,
    Raid6,
}

impl Profile {
    /// Whether each stripe is a whole copy of the chunk.
    pub fn keeps_whole_copies(self) -> bool {
        matches!(
            self,
            Self::Single | Self::Dup | Self::Raid1 | Self::Raid1c3 | Self::Raid1c4
        )
    }

    /// One more than the number of disks whose loss it survives.
    pub fn copies(self) -> CopyCount {
        match self {
            Self::Single | Self::Dup | Self::Raid0 => CopyCount::ONE,
            Self::Raid1 | Self::Raid10 | Self::Raid5 => CopyCount::TWO,
            Self::Raid1c3 | Self::Raid6 => CopyCount::THREE,
            Self::Raid1c4 => CopyCount::FOUR,
        }
    }

    pub fn survives_a_disk(self) -> bool {
        self.copies() > CopyCount::ONE
    }
}

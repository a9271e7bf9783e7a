//! The steps that plans are made of, grouped by what they touch.
//!
//! Each group gives every one of its steps [`Rules`], commands and a name. No match on a step has a
//! wildcard arm, here or in `execute::steps`, so a new step does not compile until it has all three
//! and a way to be taken.
#![deny(
    clippy::wildcard_enum_match_arm,
    clippy::match_wildcard_for_single_variants
)]

mod disk;
mod key;
mod mapper;
mod mount;
mod pool;
mod rules;
mod state;

use std::fmt;
use std::path::Path;

pub use disk::DiskStep;
pub use key::{Adding, KeyRole, KeyStep, Removing};
pub use mapper::{MapperStep, Opening, Returning};
pub use mount::{MountStep, Mounting, Unmounting};
pub use pool::{PoolStep, Verifying};
pub use rules::{AttachedDisk, KeyUse, OnFailure, Recheck, Risk};
use rules::{Rules, Target};
pub use state::{OldPoolJson, StateStep};

use crate::model::{CommandLine, Mapper};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Disk(DiskStep),
    Key(KeyStep),
    Mapper(MapperStep),
    Mount(MountStep),
    Pool(PoolStep),
    State(StateStep),
}

/// The same for two steps that are attempts at the same thing, although their details may differ.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct StepId {
    variant: &'static str,
    target: Target,
}

impl Step {
    pub fn close(mapper: &Mapper) -> Self {
        Self::Mapper(MapperStep::Close(mapper.name.clone()))
    }

    pub fn rules(&self) -> Rules<'_> {
        match self {
            Self::Disk(step) => step.rules(),
            Self::Key(step) => step.rules(),
            Self::Mapper(step) => step.rules(),
            Self::Mount(step) => step.rules(),
            Self::Pool(step) => step.rules(),
            Self::State(step) => step.rules(),
        }
    }

    /// The stock commands behind it. What a dry run prints is the very value that is run.
    pub fn commands(&self, mount_point: &Path) -> Vec<CommandLine> {
        match self {
            Self::Disk(step) => step.commands(),
            Self::Key(step) => step.commands(),
            Self::Mapper(step) => step.commands(),
            Self::Mount(step) => step.commands(mount_point),
            Self::Pool(step) => Vec::from_iter(step.command(mount_point)),
            Self::State(step) => Vec::from_iter(step.command()),
        }
    }

    pub fn id(&self) -> StepId {
        StepId {
            variant: self.variant(),
            target: self.rules().target,
        }
    }

    pub fn is_same_kind(&self, other: &Self) -> bool {
        self.variant() == other.variant()
    }

    fn variant(&self) -> &'static str {
        match self {
            Self::Disk(step) => step.into(),
            Self::Key(step) => step.into(),
            Self::Mapper(step) => step.into(),
            Self::Mount(step) => step.into(),
            Self::Pool(step) => step.into(),
            Self::State(step) => step.into(),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Disk(step) => step.fmt(f),
            Self::Key(step) => step.fmt(f),
            Self::Mapper(step) => step.fmt(f),
            Self::Mount(step) => step.fmt(f),
            Self::Pool(step) => step.fmt(f),
            Self::State(step) => step.fmt(f),
        }
    }
}

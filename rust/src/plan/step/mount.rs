//! Steps that mount and unmount the pool, and stop the services that use its mount.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::mapper::MapperStep;
use super::rules::Attempts::{Once, Several};
use super::rules::Recheck::Nothing;
use super::rules::Risk::Safe;
use super::rules::{OnFailure, Rules, Target};
use crate::model::text::printable;
use crate::model::{CommandLine, Facts, LuksUuid, Mapper, MountRemedy, Opener};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Mounting {
    pub mappers: Vec<String>,
    /// The target of an interrupted replace. btrfs needs it if that replace goes on, and refuses it
    /// otherwise.
    pub replace_target: Option<String>,
    /// A replace may have begun, and its target is not here. If it has, btrfs mounts only degraded.
    pub may_lack_target: bool,
    pub degraded: bool,
    pub read_only: bool,
    /// More disks are gone than the pool survives, so parts of the metadata are too.
    pub salvage: bool,
    pub opener: Opener,
}

impl Mounting {
    pub fn options(&self) -> Vec<String> {
        let wanted = [
            (true, "noatime,skip_balance,subvolid=5,nosuid,nodev"),
            (self.degraded, "degraded"),
            (self.read_only, "ro,rescue=nologreplay"),
            (self.salvage, "rescue=ignorebadroots"),
        ];
        let fixed = wanted
            .into_iter()
            .filter(|(wanted, _)| *wanted)
            .flat_map(|(_, options)| options.split(','));
        let others = self.mappers.iter().skip(1).chain(&self.replace_target);
        fixed
            .map(String::from)
            .chain(others.map(|name| format!("device={}", Mapper::path_of(name).display())))
            .collect()
    }

    /// The mount to try if btrfs refuses this one: without `replace_target`, and degraded if
    /// `may_lack_target`. Only btrfs knows whether an interrupted replace had reached its on-disk
    /// state.
    pub fn fallback(&self) -> Option<Self> {
        let degraded = self.degraded || self.may_lack_target;
        Some(Self {
            degraded,
            replace_target: None,
            ..self.clone()
        })
        .filter(|other| other != self)
    }

    /// What to do if btrfs refuses it. After a degraded mount this names an attached stale disk, if there is
    /// one, since that disk may hold what btrfs is missing.
    pub fn remedy_for_failure(&self, facts: &Facts) -> Option<MountRemedy> {
        let stale = facts
            .stale()
            .into_keys()
            .find(|uuid| facts.header(*uuid).is_some());
        let was_given_up = |uuid: &LuksUuid| {
            facts.membership.disks.len() == 2
                && facts
                    .stale()
                    .get(uuid)
                    .is_some_and(|absence| absence.has_own_writes)
        };
        let is_all_that_is_out = |stale: &LuksUuid| {
            let mut others = facts.membership.disks.keys().filter(|uuid| *uuid != stale);
            others.all(|uuid| facts.live_mapper(*uuid).is_some())
        };
        match (self.degraded, self.read_only) {
            (false, false) if !self.may_lack_target => Some(MountRemedy::TryDegraded(self.opener)),
            (false, _) => None,
            (true, true) => Some(MountRemedy::TryBtrfsRestore),
            // `--keep` chose the other of two disks, and it cannot stand alone.
            (true, false) if let Some(uuid) = stale.filter(was_given_up) => {
                Some(MountRemedy::Keep(facts.membership.argument_for(uuid)))
            }
            (true, false) if let Some(uuid) = stale.filter(is_all_that_is_out) => Some(
                MountRemedy::ReadmitOrRescue(facts.membership.argument_for(uuid)),
            ),
            (true, false) => Some(MountRemedy::TryRescue {
                stale: stale.map(|uuid| facts.membership.argument_for(uuid)),
            }),
        }
    }

    /// To be run before the mount. udev has shown btrfs each mapper as /dev/dm-N, and the kernel keeps
    /// the first path that it has heard for a device, whatever the mount calls it.
    pub fn forget_command(&self) -> Option<CommandLine> {
        (!self.mappers.is_empty()).then(|| MapperStep::forget_command(&self.mappers))
    }

    pub fn source(&self) -> PathBuf {
        Mapper::path_of(self.mappers.first().map_or("", String::as_str))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unmounting {
    pub target: PathBuf,
    /// How long to go on trying while it is busy.
    pub patience: Duration,
    /// It is mounted again if a later unmount fails.
    pub is_undoable: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, strum::IntoStaticStr)]
pub enum MountStep {
    Mount(Mounting),
    Unmount(Unmounting),
    StopConsumer(String),
    /// Stops what uses the pool and unmounts it, since btrfs takes a disk back only at a mount. If the
    /// pool stays in use, the short way of the rejoin is given up instead.
    Release,
}

impl MountStep {
    pub fn rules(&self) -> Rules<'_> {
        match self {
            Self::Mount(mounting) if mounting.degraded && !mounting.read_only => {
                Rules::new(Target::Pool, Safe, Nothing, Several)
                    .on_failure(OnFailure::RetractAbsences)
            }
            Self::Mount(_) => Rules::new(Target::Pool, Safe, Nothing, Several),
            Self::Unmount(unmounting) => {
                Rules::new(Target::Path(unmounting.target.clone()), Safe, Nothing, Once)
            }
            Self::Release => Rules::new(Target::Pool, Safe, Nothing, Once),
            Self::StopConsumer(unit) => Rules::new(Target::Unit(unit.clone()), Safe, Nothing, Once),
        }
    }

    /// braid mounts, unmounts and stops by a system call or over D-Bus. These commands do the same.
    pub fn commands(&self, mount_point: &Path) -> Vec<CommandLine> {
        let first = match self {
            Self::Mount(mounting) => mounting.forget_command(),
            Self::Unmount(_) | Self::Release | Self::StopConsumer(_) => None,
        };
        let command = match self {
            Self::Mount(mounting) => CommandLine::new("mount -t btrfs -o")
                .arg(mounting.options().join(","))
                .arg(mounting.source())
                .arg(mount_point),
            Self::Unmount(unmounting) => CommandLine::new("umount").arg(&unmounting.target),
            Self::Release => CommandLine::new("umount").arg(mount_point),
            Self::StopConsumer(unit) => CommandLine::new("systemctl stop").arg(unit),
        };
        first.into_iter().chain([command]).collect()
    }
}

impl fmt::Display for MountStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mount(Mounting {
                read_only: true, ..
            }) => f.write_str("mount the pool read-only"),
            Self::Mount(Mounting { degraded: true, .. }) => f.write_str("mount the pool degraded"),
            Self::Mount(_) => f.write_str("mount the pool"),
            Self::Unmount(unmounting) => write!(
                f,
                "unmount {}",
                printable(&unmounting.target.to_string_lossy())
            ),
            Self::Release => f.write_str("stop what uses the pool, and unmount it"),
            Self::StopConsumer(unit) => write!(f, "stop {unit}"),
        }
    }
}

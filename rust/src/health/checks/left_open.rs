//! A pool that is not at its mount point, and yet is not locked.

use serde::{Deserialize, Serialize};

use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::list;
use crate::model::{Command, DiskName, Facts, MountRemedy, Remedy};

pub const CHECK: Check = Check {
    find: |evidence| Vec::from_iter(find(evidence)),
    causes: &[Registration::of::<LeftOpen>()],
};

fn find(evidence: &Evidence) -> Option<Finding> {
    let holders = evidence.left_open_by.as_deref()?;
    let (problem, remedy) = match holders {
        [] => (
            "its disks are still open, so their keys are in memory".into(),
            Remedy::Run(Command::Lock, "closes them"),
        ),
        _ => (
            format!(
                "its files can still be read and written, by {}",
                list(holders)
            ),
            MountRemedy::EndProcesses.into(),
        ),
    };
    let finding = Finding::critical(
        LeftOpen::TYPE,
        Topic::Mount,
        format!("the pool is NOT locked: {problem}"),
        remedy,
    );
    Some(
        finding.raising(evidence.is_in_use_elsewhere().then(|| LeftOpen {
            gone: gone(&evidence.facts),
        })),
    )
}

/// The members whose mapper has lost its disk.
fn gone(facts: &Facts) -> Vec<DiskName> {
    let members = facts.membership.by_name().into_iter();
    members
        .filter(|(uuid, _)| {
            facts.mappers.iter().any(|mapper| mapper.uuid == *uuid)
                && facts.live_mapper(*uuid).is_none()
        })
        .map(|(_, member)| member.name.clone())
        .collect()
}

/// The pool is mounted for writing somewhere else, where braid cannot ask btrfs about it.
#[derive(Debug, Serialize, Deserialize)]
pub struct LeftOpen {
    /// The disks that have dropped out of it.
    pub gone: Vec<DiskName>,
}

impl CauseType for LeftOpen {
    const TYPE: &str = "left_open";
}

impl CauseKind for LeftOpen {
    fn describe(&self) -> String {
        let lacking = match self.gone.as_slice() {
            [] => String::new(),
            gone => format!(", and has lost {}", list(gone)),
        };
        format!("the pool is still mounted elsewhere, where braid cannot watch it{lacking}")
    }

    fn remedy(&self) -> Remedy {
        Remedy::Run(Command::Status, "names the processes that keep it open")
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    /// The loss of a disk is news, whatever has been acknowledged.
    fn subject(&self) -> String {
        list(&self.gone)
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[Self::TYPE]
    }

    fn would_be_seen(&self, _: &Evidence) -> bool {
        true
    }
}

//! Data that has no good copy. Problems and alerts give only counts: the names of files are for
//! root, and these reach other people and other machines.

use serde::{Deserialize, Serialize};

use super::unknown::ComputationError;
use crate::health::cause::{CauseKind, CauseType};
use crate::health::check::{Check, Registration};
use crate::health::disk_rows::DiskRow;
use crate::health::evidence::Evidence;
use crate::health::finding::{Finding, Topic};
use crate::health::severity::Severity;
use crate::model::text::{count, excerpt, list};
use crate::model::{BackupRemedy, Command, DiskRemedy, MountRemedy, Remedy, SoundnessRemedy};

pub const CHECK: Check = Check {
    find,
    causes: &[Registration::of::<DamagedFiles>()],
};

pub(super) const DAMAGED: &str = DamagedFiles::TYPE;

fn find(evidence: &Evidence) -> Vec<Finding> {
    let unknown = evidence.soundness_fault.iter().map(|why| {
        let remedy = Remedy::Run(
            Command::ScrubStart,
            "finds the unreadable files again. Only the old file, which is kept aside, lists NOCOW files that may be wrong",
        );
        Finding::critical("unknown_soundness", Topic::Scrub, why, remedy)
            .raising(ComputationError::if_in_service(evidence, why))
    });
    unknown
        .chain(in_files(evidence).or_else(|| in_snapshots(evidence)))
        .chain(in_unused_blocks(evidence))
        .collect()
}

fn in_files(evidence: &Evidence) -> Option<Finding> {
    let damage = &evidence.soundness.damage;
    let cause = DamagedFiles {
        files: evidence.damaged_file_count(),
        in_metadata: damage.in_metadata,
        discovery: damage.discoveries,
        has_backup: !evidence.backups.is_empty(),
    };
    if cause.files == 0 && !cause.in_metadata {
        return None;
    }
    let remedy = match evidence.pool() {
        None => MountRemedy::Unlock.into(),
        Some(_) if !cause.in_metadata && evidence.damaged_paths.files.is_empty() => {
            SoundnessRemedy::TraceByScrub.into()
        }
        Some(_)
            if cause.has_backup
                && evidence.damaged_paths.files != evidence.damaged_paths.doubtful =>
        {
            cause.remedy()
        }
        Some(_) if !cause.in_metadata && !evidence.damaged_paths.doubtful.is_empty() => {
            SoundnessRemedy::CheckDoubtfulFiles.into()
        }
        Some(_) => cause.remedy(),
    };
    let finding = Finding::critical(DAMAGED, Topic::Scrub, cause.describe(), remedy);
    Some(finding.raising(evidence.pool_in_service().map(|_| cause)))
}

fn in_unused_blocks(evidence: &Evidence) -> Option<Finding> {
    evidence
        .pool()
        .filter(|_| evidence.soundness.damage.in_unused_blocks)?;
    Some(Finding::warning(
        "damaged_unused_blocks",
        Topic::Scrub,
        "every file can be read, but there are bad blocks at which a remove or a balance would fail",
        SoundnessRemedy::FreeUnusedBlocks {
            mount_point: evidence.facts.mount_point.clone(),
            is_operation_unfinished: false,
        },
    ))
}

/// For a disk whose rejoin would refuse to erase it, since it may hold the right version of a file.
pub(super) fn salvage_from(evidence: &Evidence, disk: &DiskRow) -> Option<Remedy> {
    (!evidence.damaged_paths.doubtful.is_empty())
        .then(|| DiskRemedy::SalvageStaleCopy(disk.argument(&evidence.facts)).into())
}

fn in_snapshots(evidence: &Evidence) -> Option<Finding> {
    let snapshots = &evidence.damaged_paths.snapshots;
    (!snapshots.is_empty()).then(|| {
        let problem = format!(
            "damaged files are left only in {}: {}",
            count(snapshots.len(), "snapshot"),
            excerpt(&list(snapshots), 500)
        );
        let mut names = snapshots.iter().filter_map(|it| it.rsplit('/').next());
        Finding::warning(
            "damaged_snapshots",
            Topic::Scrub,
            problem,
            SoundnessRemedy::DeleteSnapshots(names.find_map(|name| name.parse().ok())),
        )
    })
}

/// For a stale disk that may hold good copies of what is damaged, in the place of a rejoin, which
/// would refuse.
pub(super) fn repair_from(evidence: &Evidence, disk: &DiskRow) -> Option<Remedy> {
    let (damage, paths) = (&evidence.soundness.damage, &evidence.damaged_paths);
    let is_needed =
        damage.lacks_readable_copies() && (damage.in_metadata || *paths != Default::default());
    if !disk.is_stale() || !evidence.survives_its_losses() {
        return None;
    }
    if !is_needed {
        return salvage_from(evidence, disk);
    }
    let absence = evidence.facts.stale().remove(&disk.uuid?);
    let (disk, lock_first) = (disk.argument(&evidence.facts), evidence.pool().is_some());
    (!absence.is_some_and(|absence| absence.has_own_writes))
        .then(|| SoundnessRemedy::Readmit { disk, lock_first }.into())
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DamagedFiles {
    pub files: usize,
    pub in_metadata: bool,
    /// Rises when more damage is found.
    pub discovery: u64,
    #[serde(default)]
    pub has_backup: bool,
}

impl CauseType for DamagedFiles {
    const TYPE: &str = "damaged_files";
}

impl CauseKind for DamagedFiles {
    fn describe(&self) -> String {
        let files = (self.files > 0).then(|| count(self.files, "file"));
        let structures = self
            .in_metadata
            .then(|| "the filesystem's own structures".into());
        format!(
            "no copy is known to be good of some data in {}",
            list(structures.into_iter().chain(files))
        )
    }

    fn remedy(&self) -> Remedy {
        match self.in_metadata {
            true => SoundnessRemedy::CopyEverythingOff.into(),
            false if self.has_backup => BackupRemedy::Heal.into(),
            false => SoundnessRemedy::RestoreFiles.into(),
        }
    }

    fn severity(&self) -> Severity {
        Severity::Critical
    }

    fn subject(&self) -> String {
        self.discovery.to_string()
    }

    fn lasts_as(&self) -> &'static [&'static str] {
        &[DAMAGED]
    }

    fn would_be_seen(&self, evidence: &Evidence) -> bool {
        evidence.soundness_fault.is_none()
    }
}

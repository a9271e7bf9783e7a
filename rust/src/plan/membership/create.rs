//! Making a pool on blank disks.

use super::describe::describe_resulting_pool;
use super::finish::record_result;
use super::new_disks::{describe_new_disk, mapper_of, prepare};
use crate::model::{Facts, Formatting, Intent, Journal, Milestone, NewDisk, Refusal};
use crate::plan::preconditions::require_free_mount_point;
use crate::plan::{MapperStep, MountStep, Mounting, Planned, Proposal, StateStep, Step};

pub(super) fn request(
    facts: &Facts,
    disks: Vec<NewDisk>,
    formatting: Formatting,
) -> Result<Proposal, Refusal> {
    require_free_mount_point(facts)?;
    let mut summary = vec![format!("Create a pool at {}:", facts.mount_word())];
    summary.extend(disks.iter().map(describe_new_disk));
    summary.push(describe_resulting_pool(
        &disks.iter().map(NewDisk::usable).collect::<Vec<_>>(),
    ));
    Ok(Proposal {
        intent: Intent::Create { disks, formatting },
        summary,
        warnings: Vec::new(),
    })
}

/// The steps for as long as the filesystem is not known to exist.
pub(super) fn from_blank(
    journal: &Journal,
    facts: &Facts,
    disks: &[NewDisk],
    formatting: &Formatting,
) -> Planned {
    let superblocks: Vec<_> = disks
        .iter()
        .filter_map(|new| facts.live_mapper(new.uuid)?.superblock)
        .collect();
    let is_whole = superblocks.len() == disks.len()
        && superblocks
            .iter()
            .all(|one| superblocks.iter().all(|other| one.fsid == other.fsid))
        && superblocks
            .iter()
            .all(|superblock| superblock.device_count == disks.len() as u64);
    let mappers: Vec<_> = disks.iter().map(|new| mapper_of(facts, new)).collect();

    let mut steps = Vec::new();
    if facts.pool().is_none() {
        steps = prepare(facts, &disks.iter().collect::<Vec<_>>(), formatting)?;
        steps
            .extend((!is_whole).then(|| Step::Mapper(MapperStep::MakeFilesystem(mappers.clone()))));
    }
    steps.push(Step::State(StateStep::Note(Milestone::FilesystemMade)));
    steps.extend(facts.pool().is_none().then(|| {
        Step::Mount(MountStep::Mount(Mounting {
            mappers,
            ..Mounting::default()
        }))
    }));
    steps.extend(record_result(journal, facts));
    Ok(steps.into())
}

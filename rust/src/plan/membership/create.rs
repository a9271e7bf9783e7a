//! Making a pool on blank disks.

use super::describe::describe_resulting_pool;
use super::finish::record_result;
use super::new_disks::{describe_new_disk, mapper_of, prepare};
use crate::model::text::count;
use crate::model::{
    AskedCopies, Facts, Formatting, Intent, Journal, Milestone, NewDisk, Redundancy, Refusal,
};
use crate::plan::preconditions::require_free_mount_point;
use crate::plan::{MapperStep, MountStep, Mounting, Planned, Proposal, StateStep, Step};

pub(super) fn request(
    facts: &Facts,
    disks: Vec<NewDisk>,
    formatting: Formatting,
    asked: AskedCopies,
) -> Result<Proposal, Refusal> {
    require_free_mount_point(facts)?;
    let copies = asked.applied_to(Redundancy::default())?;
    if copies != Redundancy::default() && copies.disks_needed() > disks.len() {
        return Err(Refusal::by_hand(
            format!(
                "{copies} need {}, and the pool would have {}",
                count(copies.disks_needed(), "disk"),
                disks.len()
            ),
            "name more disks, or leave out --data and --metadata.",
        ));
    }
    let mut summary = vec![format!("Create a pool at {}:", facts.mount_word())];
    summary.extend(disks.iter().map(describe_new_disk));
    summary.push(describe_resulting_pool(
        &disks.iter().map(NewDisk::usable).collect::<Vec<_>>(),
        copies,
        None,
    ));
    Ok(Proposal {
        intent: Intent::Create {
            disks,
            formatting,
            copies: Some(copies),
        },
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

    let copies = journal
        .intent
        .copies()
        .unwrap_or_default()
        .within(disks.len());
    let mut steps = Vec::new();
    if facts.pool().is_none() {
        steps = prepare(facts, &disks.iter().collect::<Vec<_>>(), formatting)?;
        steps.extend(
            (!is_whole).then(|| Step::Mapper(MapperStep::MakeFilesystem(mappers.clone(), copies))),
        );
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

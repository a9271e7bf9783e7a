//! Growing the pool.

use super::describe::{describe, describe_resulting_pool, device_name};
use super::finish::{mirror, record_result};
use super::new_disks::{
    OfferedDisk, accept_all, clear_target, describe_new_disk, mapper_of, prepare, require_distinct,
};
use super::preflight::preflight;
use super::{create, space};
use crate::model::{
    AskedCopies, Command, Devid, Facts, Formatting, Intent, Journal, Milestone, NewDisk,
    OperationRemedy, Pool, Refusal, Remedy, SpaceRemedy,
};
use crate::plan::preconditions::no_pool;
use crate::plan::{Plan, Planned, PoolStep, Proposal, Step};

/// `None` when every disk is a member already.
pub fn request(
    facts: &Facts,
    offers: &[OfferedDisk],
    wipe: bool,
    formatting: Formatting,
    asked: AskedCopies,
) -> Result<Option<Proposal>, Refusal> {
    require_distinct(offers)?;
    if facts.membership.is_empty() && facts.pool().is_some() {
        return Err(no_pool());
    }
    if !facts.membership.is_empty() {
        let present = facts.known_membership().copies.unwrap_or_default();
        let wanted = asked.applied_to(present)?;
        if !asked.is_empty() && wanted != present {
            return Err(Refusal::new(
                format!("--data and --metadata are for a new pool, and this one keeps {present}"),
                Remedy::Run(
                    Command::Redundancy(wanted),
                    "converts it, once the disks have been added without them",
                ),
            ));
        }
    }
    let non_members = offers.iter().filter(|offer| !offer.is_member(facts));
    let disks = accept_all(facts, &Vec::from_iter(non_members), wipe)?;
    if disks.is_empty() {
        return Ok(None);
    }
    if facts.membership.is_empty() {
        return create::request(facts, disks, formatting, asked).map(Some);
    }
    let pool = preflight(facts, None)?;
    let added: Vec<_> = disks.iter().map(NewDisk::usable).collect();
    let copies = pool
        .wanted_copies()
        .within(pool.devices.len() + added.len());
    if copies != pool.copies() {
        space::to_convert(facts, pool, &added, copies)?;
    }

    let mut summary = vec!["Add to the pool:".to_owned()];
    summary.extend(disks.iter().map(describe_new_disk));
    summary.push(describe_resulting_pool(
        &[pool.sizes(), added].concat(),
        copies,
        Some(pool),
    ));
    let mut warnings = Vec::new();
    warnings.extend(pool.gone().map(|device| {
        format!(
            "{} is missing, and adding does not restore redundancy: `braid remove-missing` \
             afterwards does",
            device_name(facts, device)
        )
    }));
    warnings.extend(facts.behind_in_use().into_iter().map(|uuid| {
        format!(
            "{} is behind, so the data will not be spread over the new disks",
            facts.membership.name_of(uuid)
        )
    }));
    let already_missing = pool.gone().map(|device| device.devid).collect();
    Ok(Some(Proposal {
        intent: Intent::Add {
            disks,
            formatting,
            already_missing,
        },
        summary,
        warnings,
    }))
}

pub(super) fn owed(
    journal: &Journal,
    facts: &Facts,
    pool: &Pool,
    disks: &[NewDisk],
    formatting: &Formatting,
    already_missing: &[Devid],
) -> Planned {
    // A device that went missing since may be one of the new disks, and then that disk holds data.
    if let Some(lost) = pool
        .gone()
        .find(|device| !already_missing.contains(&device.devid))
    {
        return Err(Refusal::new(
            format!(
                "{} has gone missing since the add began",
                describe(facts, lost)
            ),
            OperationRemedy::Abandon,
        ));
    }
    let outside: Vec<_> = disks
        .iter()
        .filter(|new| pool.device_of(new.uuid).is_none())
        .collect();
    let mut plan = Plan::from(prepare(facts, &outside, formatting)?);
    for new in &outside {
        plan.steps.extend(clear_target(facts, new.uuid));
        plan.steps
            .push(Step::Pool(PoolStep::AddDevice(mapper_of(facts, new))));
    }
    plan.steps.extend(record_result(journal, facts));

    let count = pool.devices.len() + outside.len();
    plan.steps.extend(mirror(journal, pool, count, None));
    // A pool that had one disk needs no `Spread`: `Mirror` has already rewritten every chunk.
    // Moving data would spread the old copies of a disk that is behind.
    let copies = pool.wanted_copies().within(count);
    let is_sound = already_missing.is_empty() && facts.behind_in_use().is_empty();
    if count > disks.len() + 1 && is_sound && !journal.has(Milestone::Spread) {
        if space::can_move_a_chunk(pool, outside.iter().map(|new| new.usable()), copies) {
            plan.steps.push(Step::Pool(PoolStep::Spread));
        } else {
            let remedy = Remedy::from(SpaceRemedy::FreeUpAndSpread(facts.mount_point.clone()));
            plan.warnings.push(format!(
                "the old disks are too full for the data to be spread, and each chunk needs room \
                 on {} disks: {remedy}",
                copies.data.word()
            ));
        }
    }
    Ok(plan)
}

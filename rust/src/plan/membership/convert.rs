//! Changing how many copies the pool keeps.

use super::describe::{describe_resulting_pool, device_name};
use super::finish::record_result;
use super::preflight::preflight;
use super::space;
use crate::model::text::count;
use crate::model::{
    AskedCopies, Command, Facts, Intent, Journal, OperationRemedy, Pool, Redundancy, Refusal,
    Remedy, SoundnessRemedy,
};
use crate::plan::{Planned, PoolStep, Proposal, Step};

/// `None` when the pool has these copies, and its records say so.
pub fn request(facts: &Facts, asked: AskedCopies) -> Result<Option<Proposal>, Refusal> {
    let pool = preflight(facts, None)?;
    let (before, disks) = (pool.wanted_copies(), pool.devices.len());
    let copies = asked.applied_to(before)?;
    if copies.disks_needed() > disks {
        return Err(Refusal::new(
            format!(
                "{copies} need {}, and the pool has {disks}",
                count(copies.disks_needed(), "disk")
            ),
            Remedy::Run(Command::Add, "adds one"),
        ));
    }
    if copies == before && conversion(pool, copies).is_none() {
        return Ok(None);
    }
    if let Some(gone) = pool.gone().next() {
        return Err(Refusal::new(
            format!(
                "{} is out, and the copies are changed with every disk at work",
                device_name(facts, gone)
            ),
            Remedy::Run(Command::Status, "says how to make the pool whole"),
        ));
    }
    if let Some(&behind) = facts.behind_in_use().first() {
        return Err(Refusal::new(
            super::remove::moves_old_data(facts, behind),
            SoundnessRemedy::CatchUp(facts.membership.argument_for(behind)),
        ));
    }
    space::to_convert(facts, pool, &[], copies)?;
    let mut summary = vec![
        match before == copies {
            true => format!("Convert what is not yet stored as {copies}."),
            false => format!("Convert the pool from {before} to {copies}."),
        },
        describe_resulting_pool(&pool.sizes(), copies, Some(pool)),
        match copies.losses_survived() {
            1 => "Any one disk can then fail with no file lost.".into(),
            losses => format!("Any {losses} disks can then fail with no file lost."),
        },
    ];
    summary.extend(
        copies
            .lowers(before)
            .then(|| "This LOWERS its redundancy.".to_owned()),
    );
    Ok(Some(Proposal {
        intent: Intent::Convert { copies },
        summary,
        warnings: Vec::new(),
    }))
}

/// The records follow the chunks, so that they never promise more than was there before.
pub(super) fn owed(journal: &Journal, facts: &Facts, pool: &Pool, copies: Redundancy) -> Planned {
    let mut steps = Vec::from_iter(conversion(pool, copies));
    let obstacle = match (pool.gone().next(), facts.behind_in_use().first()) {
        (Some(gone), _) => Some(format!(
            "{} has gone missing since the conversion began",
            device_name(facts, gone)
        )),
        (None, behind) => behind.map(|uuid| super::remove::moves_old_data(facts, *uuid)),
    };
    if let Some(problem) = obstacle.filter(|_| !steps.is_empty()) {
        return Err(Refusal::new(problem, OperationRemedy::Abandon));
    }
    steps.extend(record_result(journal, facts));
    Ok(steps.into())
}

fn conversion(pool: &Pool, copies: Redundancy) -> Option<Step> {
    match pool.has_more_than(copies) {
        true => Some(Step::Pool(PoolStep::Reduce(copies))),
        false => pool
            .differs_from(copies)
            .then_some(Step::Pool(PoolStep::Mirror(copies))),
    }
}

//! Making the room that a rebuild needs, before any disk is formatted or erased for it.

use super::describe::device_name;
use crate::model::text::bytes;
use crate::model::{Devid, Facts, Pool, Refusal, RoomShortfall, SoundnessRemedy, SpaceRemedy};
use crate::plan::{PoolStep, Step};

/// If `steps` start a rebuild that btrfs would give up for lack of unallocated space, puts a
/// `Compact` ahead of every step that changes something. It refuses where that cannot help.
pub(super) fn make_first(facts: &Facts, pool: &Pool, steps: &mut Vec<Step>) -> Result<(), Refusal> {
    let rebuilt = steps.iter().find_map(|step| match step {
        Step::Pool(PoolStep::Replace { devid, .. }) => Some(*devid),
        _ => None,
    });
    // While btrfs is at work, the sizes that it reports are in flux.
    let is_at_rest = pool.operation.is_none() && pool.replace.is_none();
    let Some((devid, shortfall)) = rebuilt.filter(|_| is_at_rest).zip(RoomShortfall::of(pool))
    else {
        return Ok(());
    };
    let problem = format!(
        "too little unallocated space for a rebuild: btrfs needs {} more",
        bytes(shortfall.lacking)
    );
    if !shortfall.may_be_compacted() {
        return Err(Refusal::new(
            format!("{problem}, and the pool is too full to make it"),
            SpaceRemedy::DeleteAndRetry(shortfall.to_delete()),
        ));
    }
    if let Some(name) = source_that_missed_writes(facts, pool, devid) {
        return Err(Refusal::by_hand(
            format!("{problem}, and making it would read from {name}, which has missed writes"),
            format!("unplug {name}, and try again."),
        ));
    }
    if let Some(&behind) = facts
        .behind_in_use()
        .first()
        .filter(|_| pool.gone().next().is_none() && pool.devices.len() > 1)
    {
        return Err(Refusal::new(
            format!(
                "{problem}, and making it would read from {}, which is behind",
                facts.membership.name_of(behind)
            ),
            SoundnessRemedy::CatchUp(facts.membership.argument_for(behind)),
        ));
    }
    let only_reads = |step: &&Step| matches!(step, Step::Pool(PoolStep::ReadBack { .. }));
    let compact = Step::Pool(PoolStep::Compact {
        chunk: shortfall.emptiest,
    });
    steps.insert(steps.iter().take_while(only_reads).count(), compact);
    Ok(())
}

/// A balance reads either copy. Of a file with no checksums it could spread an old one, which the
/// rebuild itself would not have read.
fn source_that_missed_writes(facts: &Facts, pool: &Pool, rebuilt: Devid) -> Option<String> {
    let source = pool.device(rebuilt)?;
    (source.is_present() && facts.is_behind(source.uuid?) && facts.can_do_without(source.uuid?))
        .then(|| device_name(facts, source))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{mounted, name, pool};

    /// The kinds of step of a rebuild of devid 2, on a pool with nothing unallocated.
    fn planned(change: fn(&mut Pool)) -> Result<Vec<&'static str>, Refusal> {
        let mut facts = mounted(2);
        for device in &mut pool(&mut facts).devices {
            device.allocated = device.size;
        }
        change(pool(&mut facts));
        let read_back = PoolStep::ReadBack {
            stale: name(2),
            accept_damage: false,
        };
        let rebuild = PoolStep::Replace {
            devid: Devid(2),
            old: "b".into(),
            mapper: "braid-c".into(),
            prefers_source: false,
        };
        let mut steps = vec![Step::Pool(read_back), Step::Pool(rebuild)];
        make_first(&facts, facts.pool().unwrap(), &mut steps)?;
        let kind = |step: &Step| match step {
            Step::Pool(step) => step.into(),
            _ => "",
        };
        Ok(steps.iter().map(kind).collect())
    }

    #[test]
    fn room_is_made_only_where_it_lacks_and_can_safely_be_made() {
        assert_eq!(planned(|_| {}).unwrap(), ["ReadBack", "Compact", "Replace"]);
        let roomy = planned(|pool| pool.devices[0].allocated = 0);
        assert_eq!(roomy.unwrap(), ["ReadBack", "Replace"]);
        let full = planned(|pool| pool.chunks[0].used = pool.chunks[0].allocated);
        assert!(full.unwrap_err().problem.contains("too full"));
        let behind = planned(|pool| pool.devices[1].errors.write_io_errs = 1);
        assert!(behind.unwrap_err().problem.contains("missed writes"));
        let other = planned(|pool| pool.devices[0].errors.write_io_errs = 1);
        assert!(
            other
                .unwrap_err()
                .problem
                .contains("toshiba, which is behind")
        );
    }
}

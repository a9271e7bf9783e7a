//! Changes that would leave the data to a disk that has failed its SMART assessment.

use super::describe::device_name;
use crate::model::{Devid, DiskRemedy, Facts, Pool, PoolDevice, Refusal};

fn other_failing<'a>(facts: &Facts, pool: &'a Pool, leaving: Devid) -> Option<&'a PoolDevice> {
    pool.devices.iter().find(|other| {
        other.devid != leaving
            && other.is_present()
            && (other.uuid).is_some_and(|uuid| facts.failed_smart.contains(&uuid))
    })
}

/// For a remove. The failing disk itself may go.
pub(super) fn require_none_stays(
    facts: &Facts,
    pool: &Pool,
    leaving: &PoolDevice,
) -> Result<(), Refusal> {
    let Some(failing) = other_failing(facts, pool, leaving.devid) else {
        return Ok(());
    };
    Err(Refusal::new(
        format!(
            "{} has failed its SMART assessment, and would be left with the data of {}",
            device_name(facts, failing),
            device_name(facts, leaving)
        ),
        DiskRemedy::ReplaceOrReassess(facts.argument_for(failing)),
    ))
}

/// For a rebuild, which is never refused for this: it may be the only way to a second copy.
pub(super) fn warning(facts: &Facts, pool: &Pool, leaving: Devid) -> Option<String> {
    let name = device_name(facts, other_failing(facts, pool, leaving)?);
    Some(format!(
        "the data is read from {name}, which has failed its SMART assessment. Keep the old disk \
         until {name} has been replaced too."
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::examples::{mounted, uuid};

    #[test]
    fn only_a_failing_disk_that_stays_is_in_the_way() {
        let mut facts = mounted(2);
        facts.failed_smart = [uuid(2), uuid(9)].into();
        let pool = facts.pool().unwrap();
        let objections = |leaving: &PoolDevice| {
            (
                require_none_stays(&facts, pool, leaving).is_err(),
                warning(&facts, pool, leaving.devid).is_some(),
            )
        };
        assert_eq!(objections(&pool.devices[0]), (true, true));
        assert_eq!(objections(&pool.devices[1]), (false, false));
    }
}

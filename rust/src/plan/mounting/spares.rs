//! Opening the spares. They come after the mount, so that none can keep the pool locked.

use super::open_and_mount::opening;
use crate::model::Facts;
use crate::plan::{AttachedDisk, MapperStep, Step};

pub fn open_spares(facts: &Facts) -> Vec<Step> {
    let mut steps = Vec::new();
    for (uuid, spare) in facts.membership.spares() {
        let is_in_use = |mapper: &&_| facts.pool().is_some_and(|pool| pool.uses(mapper));
        let dead = facts
            .mappers
            .iter()
            .filter(|mapper| mapper.uuid == uuid && !mapper.is_live());
        steps.extend(dead.filter(|mapper| !is_in_use(mapper)).map(Step::close));
        if let Some(disk) = facts
            .disk(uuid)
            .filter(|disk| disk.header().is_some() && facts.live_mapper(uuid).is_none())
        {
            let place = AttachedDisk {
                name: spare.name.clone(),
                uuid,
                path: disk.path.clone(),
            };
            // Where its name is taken it stays closed, and `status` says so.
            let opening = opening(facts, place, spare.name.label(), false).ok();
            steps.extend(opening.map(|opening| Step::Mapper(MapperStep::OpenSpare(opening))));
        }
    }
    steps
}

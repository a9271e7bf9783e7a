//! What `discover --write` stores, and what it keeps aside first.

use super::world::World;
use crate::model::examples::uuid;
use crate::model::{Command, Membership, Refusal};
use crate::plan::discover::{self, StateFiles};

fn adopt(
    world: &World,
    files: StateFiles,
    expect_count: Option<usize>,
) -> Result<(Vec<String>, Command), Refusal> {
    let facts = world.facts();
    let adoption = discover::adopt(&facts, &discover::find(&facts, None)?, files, expect_count)?;
    Ok((
        adoption.steps.iter().map(ToString::to_string).collect(),
        adoption.next,
    ))
}

#[test]
fn a_file_is_kept_aside_before_it_is_replaced() {
    let (keep, write) = (
        "keep a copy of the old list of disks".to_owned(),
        "save the list of the pool's disks".to_owned(),
    );
    let (sound, mut world) = (StateFiles::default(), World::new(2, 2));
    assert_eq!(adopt(&world, sound, None), Ok((vec![], Command::Status)));

    world.cut_power();
    world.membership.disks.remove(&uuid(2));
    assert_eq!(
        adopt(&world, sound, None).unwrap_err().remedy.commands(),
        [Command::DiscoverWriteExpecting(2)]
    );
    assert_eq!(
        adopt(&world, sound, Some(3)).unwrap_err().problem,
        "expected 3 attached members, and found 2"
    );
    assert_eq!(
        adopt(&world, sound, Some(2)),
        Ok((vec![keep.clone(), write.clone()], Command::Unlock))
    );

    world.membership = Membership::default();
    assert_eq!(
        adopt(&world, sound, None),
        Ok((vec![write.clone()], Command::Unlock))
    );
    let corrupt = StateFiles {
        is_pool_json_corrupt: true,
        has_journal: true,
    };
    assert_eq!(
        adopt(&world, corrupt, None),
        Ok((vec![keep, write], Command::Recover))
    );
}

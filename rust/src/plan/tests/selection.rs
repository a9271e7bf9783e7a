//! Each row of the decision table of `select_mountable`.

use super::world::World;
use crate::model::examples::{go_on_without, uuid};
use crate::model::{Command, Content, Facts, Journal, Token};
use crate::plan::{self, Access, MountStep, Recovery, Step};

type Change = fn(&mut Facts);

fn set_token(facts: &mut Facts, token: Token) {
    let Content::Luks(header) = &mut facts.disks[1].content else {
        panic!("no header")
    };
    header.token = token;
}

const NEWER_TOKEN: Change = |facts| set_token(facts, Token::Newer { version: 2 });
const INVALID_TOKEN: Change = |facts| {
    set_token(
        facts,
        Token::Invalid {
            ids: vec![0],
            cause: "junk".into(),
        },
    )
};
const FIRST_AWAY: Change = |facts| drop(facts.disks.remove(0));
/// The one disk that is attached, of three, shows a filesystem that has all three.
const OPEN: Change = |facts| {
    let mut world = World::new(3, 3);
    world.held = None;
    facts.mappers = world.facts().mappers.split_off(2);
};
const SECOND_STALE: Change = |facts| go_on_without(facts, 1, 2);
const FIRST_STALE: Change = |facts| go_on_without(facts, 2, 1);

fn locked(disks: u64, changes: &[Change]) -> Facts {
    let mut world = World::new(disks, disks);
    world.cut_power();
    let mut facts = world.facts();
    changes.iter().for_each(|change| change(&mut facts));
    facts
}

/// The mappers that are mounted and whether the person is asked first, or else the refusal.
fn outcome(facts: &Facts, flags: &str) -> String {
    let access = Access {
        is_journal_unreadable: false,
        readmit: None,
        allow_degraded: true,
        read_only: flags.contains("--read-only"),
        keep: flags
            .split_once("--keep ")
            .map(|(_, name)| name.parse().unwrap()),
    };
    let plan = match plan::unlock(facts, &access, None) {
        Ok(plan) => plan,
        Err(refusal) => return refusal.problem,
    };
    let Some(Step::Mount(MountStep::Mount(mounting))) = plan.steps.last() else {
        panic!("{plan:?}")
    };
    let asks = if plan.data_loss_warning.is_some() {
        ", asking"
    } else {
        ""
    };
    format!("mounts {}{asks}.", mounting.mappers.join(" "))
}

#[test]
fn the_first_row_that_applies_decides() {
    let table: [(u8, u64, &[Change], &str, &str); 15] = [
        (1, 2, &[NEWER_TOKEN], "--keep d1", "a newer braid wrote it"),
        (
            2,
            2,
            &[INVALID_TOKEN],
            "",
            "the braid token on d2 is not valid",
        ),
        (
            3,
            2,
            &[FIRST_AWAY, FIRST_AWAY],
            "--read-only",
            "no disk of the pool can be used",
        ),
        (
            4,
            3,
            &[FIRST_AWAY, FIRST_AWAY],
            "",
            "more disks are gone than RAID1 survives",
        ),
        (
            4,
            3,
            &[FIRST_AWAY, FIRST_AWAY, OPEN],
            "--keep d3",
            "more disks are gone than RAID1 survives",
        ),
        (
            5,
            2,
            &[INVALID_TOKEN],
            "--keep d1",
            "mounts braid-d1 braid-d2, asking.",
        ),
        (
            5,
            2,
            &[SECOND_STALE],
            "--keep d2",
            "mounts braid-d2, asking.",
        ),
        (
            5,
            2,
            &[SECOND_STALE, FIRST_STALE],
            "--keep d1",
            "mounts braid-d1, asking.",
        ),
        (5, 2, &[], "--read-only --keep d2", "mounts braid-d2."),
        (6, 2, &[], "--keep d2", "mounts braid-d1 braid-d2."),
        (6, 2, &[SECOND_STALE], "", "mounts braid-d1."),
        (
            6,
            2,
            &[NEWER_TOKEN],
            "--read-only",
            "mounts braid-d1 braid-d2.",
        ),
        (
            7,
            2,
            &[SECOND_STALE, FIRST_STALE],
            "--read-only",
            "d1 and d2 have diverged",
        ),
        (
            8,
            2,
            &[SECOND_STALE, FIRST_AWAY],
            "--read-only",
            "mounts braid-d2.",
        ),
        (
            9,
            2,
            &[SECOND_STALE, FIRST_AWAY],
            "",
            "the current disks are too few to mount",
        ),
    ];
    for (row, disks, changes, flags, expected) in table {
        let outcome = outcome(&locked(disks, changes), flags);
        assert!(outcome.contains(expected), "row {row}: {outcome}");
    }
}

#[test]
fn recover_too_advises_restoring_a_damaged_header() {
    let world = World::new(3, 3);
    let removing = plan::remove(&world.facts(), &"d3".parse().unwrap())
        .unwrap()
        .intent;
    let facts = locked(3, &[|facts| facts.disks[0].content = Content::Damaged]);
    let refusal = plan::owed(
        &Journal::new(removing, facts.now),
        &facts,
        &Recovery::default(),
    )
    .unwrap_err();
    let name = &facts.membership.disks[&uuid(1)].name;
    assert_eq!(
        refusal.remedy.commands(),
        [
            Command::HeaderRestore(name.into()),
            Command::RecoverDegraded
        ]
    );
}

//! The scheduled work: a round of self-tests, and the daily count of defects.

use std::collections::BTreeSet;
use std::path::Path;
use std::thread::sleep;
use std::time::Duration;

use anyhow::Result;

use super::one_disk::{Ending, obstacle, subjects, test};
use crate::config::Config;
use crate::model::LuksUuid;
use crate::model::smart::{Health, Smart, SmartRecords, TestLength};
use crate::state::assessments;
use crate::state::smart::{self as records, Turn};
use crate::system::block::smart;
use crate::system::host;
use crate::system::process::signals;

/// Tests each disk that the round has left, or all in a new round, and calls `on_result` after each.
/// It waits for whatever is in its way. A signal ends it, with the rest still owed.
pub fn run_round(config: &Config, length: TestLength, on_result: impl Fn()) -> Result<()> {
    signals::defer()?;
    let all = BTreeSet::from_iter(subjects(config)?.iter().map(|subject| subject.uuid));
    let mut owed = records::update(|it| it.owed.entry(length).or_insert(all).clone())?;
    while !owed.is_empty() {
        let Some(turn) = await_turn(config)? else {
            return Ok(());
        };
        // A disk that is not attached is an alert of its own.
        let mut left = subjects(config)?
            .into_iter()
            .filter(|it| owed.contains(&it.uuid));
        let Some((subject, path)) = left.find_map(|it| it.path.clone().map(|path| (it, path)))
        else {
            break;
        };
        let name = &subject.name;
        note!("Starting the {length} self-test of {name}.");
        match test(
            (subject.uuid, &path),
            length,
            &config.mount_point,
            &turn,
            |_| {},
        )? {
            Ending::Result(result) => {
                note!("{name} {result}.");
                owed.remove(&subject.uuid);
                records::update(|it| note_left(it, length, &owed))?;
                on_result();
            }
            Ending::GaveWay(why) => note!("The test of {name} starts again later, since {why}."),
            Ending::Stopped => return Ok(()),
        }
    }
    records::update(|it| note_left(it, length, &BTreeSet::new()))
}

fn note_left(records: &mut SmartRecords, length: TestLength, left: &BTreeSet<LuksUuid>) {
    if left.is_empty() {
        records.owed.remove(&length);
        records.caught_up_at = Some(host::now());
    } else {
        records.owed.insert(length, left.clone());
    }
}

/// `None` after a signal.
fn await_turn(config: &Config) -> Result<Option<Turn>> {
    while signals::requested().is_none() {
        if obstacle(&config.mount_point)?.is_none()
            && let Some(turn) = Turn::try_take()?
        {
            return Ok(Some(turn));
        }
        sleep(Duration::from_secs(1));
    }
    Ok(None)
}

/// Asks each disk that is awake, and has not been asked for a day. It calls `on_failing` for one that
/// was not known to be failing. Returns whether any answer holds news.
pub fn count_defects(
    config: &Config,
    on_failing: impl Fn(&Path, &Smart) -> Result<()>,
) -> Result<bool> {
    let known = records::update(|records| {
        records.caught_up_at.get_or_insert(host::now());
        records.clone()
    })?;
    let mut is_news = false;
    for subject in subjects(config)? {
        let record = known.disks.get(&subject.uuid);
        let is_due = record.is_none_or(|it| it.is_look_due(host::now()));
        if let Some(path) = subject.path.filter(|_| is_due) {
            let (mut answer, was_failing) = (
                smart::read(&path),
                assessments::failed().contains(&subject.uuid),
            );
            if answer.health == Health::Failing && !was_failing {
                on_failing(&path, &answer)?;
            }
            is_news |= records::note_answer(subject.uuid, &mut answer)?;
        }
    }
    Ok(is_news)
}

//! The three steps of a quick rejoin. Each gives the short way up, and says why, where it cannot show
//! that its part is right.

mod copy_missed;
mod release;
mod scrub_missed;

use anyhow::Result;

use super::progress::stop_if_asked;
use crate::execute::Executor;
use crate::model::ShortWay;

impl Executor<'_> {
    /// After a signal it stops instead, and `recover` tries the short way again.
    fn give_up_short_way(&mut self, why: &anyhow::Error, instead: &str) -> Result<()> {
        stop_if_asked()?;
        warning!("the short way is given up: {why:#}. {instead}");
        self.note_in_journal(|journal| journal.short_way = Some(ShortWay::GivenUp))
    }
}

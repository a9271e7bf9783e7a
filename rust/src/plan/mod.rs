//! Pure functions from an intent and the facts to the steps still owed, or to a refusal.
//!
//! A command executes the first step and plans again, a dry run prints the list, and `recover` is nothing more than
//! planning the journalled intent again.

mod abandon;
mod add;
mod admit;
mod commands;
mod create;
pub mod discover;
pub mod enroll;
mod format;
mod lineup;
pub mod lock;
mod luks_args;
mod operation;
mod preflight;
pub mod records;
mod rejoin;
mod remove;
mod replace;
mod settle;
mod space;
mod step;
#[cfg(test)]
mod tests;
mod unlock;
mod words;

pub use abandon::abandon;
pub use add::request as add;
pub use admit::Access;
pub use commands::test_key;
pub use format::Offer;
pub use luks_args::check_luks_args;
pub use operation::{Recovery, owed};
pub use rejoin::{request as rejoin, stale_member, unlock_without};
pub use remove::{request as remove, request_missing as remove_missing};
pub use replace::request as replace;
pub use step::{Mounting, Opening, Place, Risk, Step};
pub use unlock::unlock;

use crate::model::{Intent, Refusal};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    /// What the person gives up by going on. They are asked first.
    pub sacrifice: Option<String>,
}

impl Plan {
    /// What to do before looking again: one step, or the same step for several disks.
    pub fn next_steps(&self) -> &[Step] {
        let go_together = |one: &Step, next: &Step| {
            let per_disk = matches!(one, Step::Record { .. } | Step::BackUp(_) | Step::Enroll { .. } | Step::Close(_));
            // Why a disk is left out can be known from its mapper alone, and a fresh plan would open it again.
            let leaves_out = matches!((one, next), (Step::Close(_), Step::Mount(_)));
            leaves_out || (per_disk && std::mem::discriminant(one) == std::mem::discriminant(next))
        };
        self.steps.chunk_by(go_together).next().unwrap_or_default()
    }
}

impl From<Vec<Step>> for Plan {
    fn from(steps: Vec<Step>) -> Self {
        Self { steps, ..Self::default() }
    }
}

pub type Planned = Result<Plan, Refusal>;

/// A change that has passed its preflight, with what the person is told before they agree to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proposal {
    pub intent: Intent,
    /// The disks concerned, then what becomes of the pool.
    pub summary: Vec<String>,
    pub warnings: Vec<String>,
}

//! What to say when no room could be made for a rebuild.

use crate::model::{Facts, Refusal, RoomShortfall, SpaceRemedy};
use crate::plan::{PoolStep, Step};
use crate::system::process::signals;

/// If the step is a `Compact`, gives its error a remedy: `recover` alone would fail in the same way.
pub fn with_remedy(error: anyhow::Error, step: &Step, facts: &Facts) -> anyhow::Error {
    let is_compact = matches!(step, Step::Pool(PoolStep::Compact { .. }));
    match facts.pool().and_then(RoomShortfall::of) {
        Some(shortfall) if is_compact && signals::requested().is_none() => Refusal::new(
            format!("too little unallocated space for a rebuild: {error:#}"),
            SpaceRemedy::DeleteAndRecover(shortfall.to_delete()),
        )
        .into(),
        _ => error,
    }
}

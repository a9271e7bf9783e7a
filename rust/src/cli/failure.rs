//! The one place where errors are printed and become exit codes.

use std::process::ExitCode;

use super::setup::SetupError;
use crate::execute;
use crate::model::{Command, Refusal};
use crate::state::journal;
use crate::state::locks::PoolLock;

const UNFINISHED: &str = "An operation is unfinished: `braid recover` goes on with it, `braid recover --abandon` \
     gives it up.";

/// Scripts match this whole line, since the exit code is also that of a mistyped flag.
pub(super) const DEGRADED: &str = "Refused: degraded";

/// `on_pool` is for a command that set out to change the pool: its user has to know how things were
/// left.
pub fn report(error: &anyhow::Error, on_pool: bool) -> ExitCode {
    let refusal = error.downcast_ref::<Refusal>();
    let is_degraded = refusal.is_some_and(|refusal| refusal.degraded);
    note!("braid: {error:#}");
    if is_degraded {
        note!("{DEGRADED}");
    }
    if on_pool && !execute::has_changed_anything() {
        note!("Nothing was changed.");
    }
    if let Some(refusal) = refusal {
        note!("Next: {}", refusal.remedy);
    }
    let names_recover =
        refusal.is_some_and(|refusal| refusal.remedy.commands().iter().any(Command::is_recover));
    if on_pool && !names_recover && journal::is_pending() && !PoolLock::is_held_by_an_operation() {
        note!("{UNFINISHED}");
    }
    ExitCode::from(if error.is::<SetupError>() || is_degraded {
        2
    } else {
        1
    })
}

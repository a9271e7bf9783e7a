//! The one place where errors are printed and become exit codes.

use std::process::ExitCode;

use super::setup::SetupError;
use crate::model::Refusal;

pub fn report(error: &anyhow::Error) -> ExitCode {
    let refusal = error.downcast_ref::<Refusal>();
    note!("braid: {error:#}");
    if let Some(refusal) = refusal {
        note!("Next: {}", refusal.next);
    }
    ExitCode::from(if error.is::<SetupError>() || refusal.is_some_and(|refusal| refusal.degraded) { 2 } else { 1 })
}

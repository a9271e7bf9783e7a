//! An unattended unlock that left the pool locked.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoUnlockFailure {
    pub failed_at: Timestamp,
    /// Why.
    pub detail: String,
}

//! Changing what opens the disks.
//!
//! Every change goes the same way: the new key, if there is one, is put on every disk; once it has
//! opened them all, the old slots go; then the header backups follow. So at every instant one key
//! opens all disks.

mod abandon;
mod aftermath;
mod backups;
pub mod carry;
mod give;
mod members;
mod owed;
mod removal;
mod request;

pub use abandon::abandon;
pub use aftermath::aftermath;
pub(super) use backups::renew as renew_backups;
pub use members::{attached_members, require_not_rescue};
pub use owed::owed;
pub use removal::opens_a_slot_that_stays;
pub use request::request;

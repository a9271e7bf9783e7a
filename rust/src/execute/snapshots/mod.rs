//! Taking, pinning and deleting snapshots, and restoring from them.
//!
//! None of it has a journal: btrfs makes or deletes a snapshot whole or not at all, and a restored copy
//! gets its name only when it is complete.

mod change;
pub(super) mod copy;
pub(super) mod destination;
mod restore;
mod run;
pub(super) mod steps;
pub(super) mod store;
pub(super) mod workshop;

pub use change::{change, create};
pub use restore::{RestoreRequest, restore};
pub use run::scheduled_run;
pub use steps::Wishes;

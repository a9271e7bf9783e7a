//! Snapshots: their names and places, who may reach them, and which are kept.

mod catalog;
#[cfg(test)]
pub mod examples;
mod gate;
pub mod layout;
mod name;
mod record;
pub mod retention;
mod time;

pub use catalog::{Catalog, Moment, Notes, Series, Snapshot, Subvolume};
pub use gate::Gate;
pub use name::SnapshotName;
pub use record::{Held, Quiet, RunFailure, SnapshotRecord, Usage};
pub use time::parse_time;

//! Looking at the pool's subvolumes and snapshots. This reads from the disks.

mod catalog;
mod history;
mod top;
mod usage;
mod versions;

pub use history::{History, Place};
pub use top::PoolTop;
pub use usage::measure;
pub use versions::{Version, Versions};

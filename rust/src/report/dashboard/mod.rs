//! What `braid tui` shows, as plain data that can travel from a process with root to one without.

mod describe;
mod gather;
mod model;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub use describe::describe;
pub use gather::gather;
pub use model::{
    Allocation, Backup, Dashboard, Disk, DiskScrub, Figure, Headline, LastBackup, Problem, Scrub,
    SmartAnswer, Snapshots, Subject, Traffic,
};

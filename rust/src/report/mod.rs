//! What the read-only commands say of the pool. Everything here renders findings, and judges
//! nothing.

pub mod backups;
pub mod dashboard;
pub mod discovery;
pub mod drives;
#[cfg(test)]
pub mod examples;
pub mod fans;
mod gather;
pub mod history;
pub mod json;
pub mod keys;
pub mod layout;
pub mod log;
pub mod metrics;
pub mod redundancy;
pub mod self_tests;
#[cfg(test)]
mod tests;
pub mod text;
pub mod ups;
mod verdict;

pub use gather::{Look, Report};

//! What the read-only commands say of the pool. Everything here renders findings, and judges
//! nothing.

#[cfg(test)]
pub mod examples;
mod gather;
pub mod json;
pub mod metrics;
#[cfg(test)]
mod tests;
pub mod text;
mod verdict;

pub use gather::{Look, Report};
pub use verdict::Verdict;

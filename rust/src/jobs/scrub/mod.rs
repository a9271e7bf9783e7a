//! Scrubbing the pool: what is known of it, running it, and getting it out of the way.

mod by_days;
pub mod findings;
mod history;
mod job;
mod runner;
mod state;
mod summary;

pub use job::{Scrub, start_unit};
pub use runner::{Outcome, resume_or_start};
pub use state::{UNITS, obstacle, open, open_if_mounted, summary};

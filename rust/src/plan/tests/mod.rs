//! The planner against a model of disks that does what each step says.

mod divergence;
mod ledger;
mod preflight;
mod recovery;
mod world;

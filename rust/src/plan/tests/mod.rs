//! The planner against a model of disks that does what each step says.

mod preflight;
mod recovery;
mod world;

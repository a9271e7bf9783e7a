//! The planner against a model of disks that does what each step says.

mod discovery;
mod divergence;
mod effects;
mod keys;
mod locking;
mod new_disks;
mod preflight;
mod read_back;
mod records;
mod recovery;
mod selection;
mod sequences;
mod snapshots;
mod spares;
mod steps;
mod unattended;
mod world;
mod write_tracker;

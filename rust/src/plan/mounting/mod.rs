//! Unlocking and locking the pool.

pub mod access;
mod candidates;
mod devices;
mod keep;
mod lines;
pub mod lock;
pub mod open_and_mount;
mod readmit;
mod refusals;
mod select;
pub mod spares;
pub mod unattended;
pub mod unlock;

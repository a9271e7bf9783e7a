//! Unlocking and locking the pool.

pub mod access;
mod candidates;
mod devices;
mod keep;
pub mod lock;
mod refusals;
mod select;
pub mod unattended;
pub mod unlock;

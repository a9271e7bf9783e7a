//! Unlocking and locking the pool.

pub mod access;
mod devices;
mod keep;
pub mod lock;
mod members;
mod refusals;
mod select;
pub mod unattended;
pub mod unlock;

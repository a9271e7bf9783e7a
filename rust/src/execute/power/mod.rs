//! What braid does when the power fails, and when the machine goes down.

pub mod battery;
pub mod long_work;
pub mod low_battery;

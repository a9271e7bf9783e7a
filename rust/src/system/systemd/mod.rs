//! systemd and logind.

mod bus;
pub mod cgroup;
pub mod journald;
pub mod logind;
mod manager;
pub mod timer_stamp;

pub use manager::{ActiveState, ONLINE, Systemd};

//! One file per outside thing. Every process, ioctl and `unsafe` block is in here.
#![allow(unsafe_code)]

#[macro_use]
pub mod output;

mod binary;
pub mod block;
pub mod btrfs;
mod bus;
pub mod device_mapper;
pub mod files;
pub mod flock;
pub mod host;
pub mod kernel_log;
pub mod key_stick;
pub mod logind;
pub mod luks;
pub mod mount_point;
pub mod mounts;
pub mod nic;
pub mod processes;
pub mod read_back;
pub mod rtc;
pub mod scrub;
pub mod shell;
pub mod signals;
pub mod smart;
pub mod sockets;
pub mod speaker;
mod sysfs;
pub mod systemd;
pub mod timer_stamp;
pub mod tool;

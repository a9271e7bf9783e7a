//! One file for each outside thing, in folders by subject. Every process, ioctl and `unsafe` block
//! is in here.
#![allow(unsafe_code)]

#[macro_use]
pub mod output;

mod binary;
pub mod block;
pub mod btrfs;
pub mod clone;
pub mod content;
pub mod directory;
pub mod files;
pub mod flock;
pub mod hardware;
pub mod host;
pub mod kernel_log;
pub mod mounting;
pub mod process;
pub mod reader_socket;
pub mod sockets;
mod sysfs;
pub mod systemd;

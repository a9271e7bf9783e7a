//! Closing a mapper.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::execute::changed::begin_changing;
use crate::plan::MapperStep;
use crate::system::block::device_mapper;
use crate::system::process::tool::{self, Tool};

/// cryptsetup's exit code for a device that is in use.
const BUSY: i32 = 5;
/// udev holds a device open for a moment after each write to it.
const CLOSE_PATIENCE: Duration = Duration::from_secs(5);

/// As [`close`], and the command then counts as having changed something.
pub fn close_as_step(mapper: &str) -> Result<()> {
    begin_changing();
    close(mapper)
}

/// Closes a mapper, retrying while it is busy. It does not call `begin_changing`, because closing
/// what this same command has opened leaves things as they were.
pub fn close(mapper: &str) -> Result<()> {
    let started = Instant::now();
    loop {
        forget(mapper);
        match Tool::from(MapperStep::close_command(mapper)).run() {
            Err(error)
                if tool::exit_code(&error) == Some(BUSY) && started.elapsed() < CLOSE_PATIENCE => {}
            Err(_) if device_mapper::remove_if_half_made(mapper) => return Ok(()),
            closed => return closed.map(drop),
        }
    }
}

/// Makes the kernel forget the btrfs device on this mapper. The result is ignored: the command
/// fails if the kernel has never seen btrfs there.
pub fn forget(mapper: &str) {
    let _ = Tool::from(MapperStep::forget_command(&[mapper.into()])).output();
}

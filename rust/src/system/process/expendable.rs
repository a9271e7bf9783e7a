//! A child process for system calls that may never return, so that they can be given up on.
//!
//! A thread would not do: such a call cannot be interrupted, and a process cannot end while one of
//! its threads is in one.

use std::io::{self, PipeReader, Read};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::time::Instant;

use nix::errno::Errno;
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::wait::waitpid;
use nix::unistd::{ForkResult, Pid, fork};

pub const OUTPUT: RawFd = 0;
pub const LENT: RawFd = 1;

pub struct Expendable {
    child: Pid,
    /// Only the child has the other end, so this is hung up when the child ends.
    pipe: PipeReader,
}

impl Expendable {
    /// The child may outlive braid by hours. So it first lets go of braid's locks, its output and
    /// its directory, which may be on the pool. `work` may write a few KiB to [`OUTPUT`], and finds
    /// `lent` as [`LENT`].
    ///
    /// # Safety
    /// `work` must make only async-signal-safe calls, and use no other descriptor of braid's.
    pub unsafe fn start(lent: Option<BorrowedFd<'_>>, work: impl FnOnce()) -> io::Result<Self> {
        let (pipe, childs_end) = io::pipe()?;
        // SAFETY: the child makes only system calls, and never returns.
        unsafe {
            if let ForkResult::Parent { child } = fork()? {
                return Ok(Self { child, pipe });
            }
            libc::dup2(childs_end.as_raw_fd(), OUTPUT);
            match lent {
                Some(lent) => libc::dup2(lent.as_raw_fd(), LENT),
                None => libc::close(LENT),
            };
            libc::syscall(libc::SYS_close_range, LENT + 1, u32::MAX, 0);
            libc::chdir(c"/".as_ptr());
            work();
            libc::_exit(0)
        }
    }

    /// What the child wrote, if it has ended by then.
    pub fn output_by(&self, deadline: Instant) -> Option<Vec<u8>> {
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let left = PollTimeout::try_from(left).unwrap_or(PollTimeout::MAX);
            // With no event asked for, only the hang-up ends the wait.
            match poll(
                &mut [PollFd::new(self.pipe.as_fd(), PollFlags::empty())],
                left,
            ) {
                Err(Errno::EINTR) => {}
                Ok(0) => return None,
                Ok(_) | Err(_) => {
                    let _ = waitpid(self.child, None);
                    let mut output = Vec::new();
                    let _ = (&self.pipe).read_to_end(&mut output);
                    return Some(output);
                }
            }
        }
    }
}

//! Mounts that no other process sees, and that go with braid however it ends.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use nix::errno::Errno;
use nix::libc;
use nix::mount::{MntFlags, MsFlags, mount, umount2};
use rustix::fs::CWD;
use rustix::mount::{MoveMountFlags, OpenTreeFlags, move_mount, open_tree};

/// Runs `work` in a thread with a mount namespace of its own, which the tools that it starts share. A
/// descriptor that was opened before still leads to the mounts outside, and /proc/self lists those.
pub fn in_namespace<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let in_private = || {
        // SAFETY: this changes the calling thread alone.
        Errno::result(unsafe { libc::unshare(libc::CLONE_NEWNS) })
            .context("cannot make a mount namespace")?;
        let flags = MsFlags::MS_REC | MsFlags::MS_SLAVE;
        mount(None::<&str>, "/", None::<&str>, flags, None::<&str>)?;
        work()
    };
    std::thread::scope(|scope| scope.spawn(in_private).join())
        .map_err(|_| anyhow!("a thread stopped"))?
}

/// Shows `source` at `target`. A symbolic link that is the target is covered, and not followed.
pub fn bind(source: &Path, target: &Path) -> Result<()> {
    let copy = open_tree(
        CWD,
        source,
        OpenTreeFlags::OPEN_TREE_CLONE | OpenTreeFlags::OPEN_TREE_CLOEXEC,
    )?;
    Ok(move_mount(
        &copy,
        "",
        CWD,
        target,
        MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH,
    )?)
}

/// With all that is mounted inside it.
pub fn move_tree(from: &Path, to: &Path) -> Result<()> {
    Ok(mount(
        Some(from),
        to,
        None::<&str>,
        MsFlags::MS_MOVE,
        None::<&str>,
    )?)
}

/// With all that is mounted inside it.
pub fn detach(target: &Path) -> Result<()> {
    umount2(target, MntFlags::MNT_DETACH)
        .with_context(|| format!("cannot unmount {}", target.display()))
}

//! Key files, and the USB stick that carries one.

use std::fs::File;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, Result, bail};
use nix::errno::Errno;
use nix::libc;
use nix::mount::{MntFlags, MsFlags, mount, umount2};

use crate::model::{Key, MAX_KEY_FILE_BYTES};
use crate::system::files::read_secret;
use crate::system::mounting::private;

pub const KEY_FILE: &str = "braid.key";
const MOUNT_POINT: &str = "/run/braid-key/mnt";

#[derive(Debug, thiserror::Error)]
#[error("it is mounted somewhere already; unmount it first")]
pub struct InUse;

pub fn read_key_file(path: &Path) -> Result<Key> {
    let read = || Key::file(read_secret(File::open(path)?, MAX_KEY_FILE_BYTES)?);
    read().with_context(|| format!("cannot use the key file {}", path.display()))
}

/// Reads the key from a stick. It is mounted read-only, in a mount namespace that lasts as long as
/// one thread: no other process ever sees it, and it is unmounted even when braid is killed.
pub fn read_key(device: &Path) -> Result<Key> {
    let in_private = || {
        std::fs::create_dir_all(MOUNT_POINT)
            .with_context(|| format!("cannot create {MOUNT_POINT}"))?;
        mount_stick(device)?;
        let key = read_plain_file(&Path::new(MOUNT_POINT).join(KEY_FILE));
        umount2(MOUNT_POINT, MntFlags::MNT_DETACH).context("cannot unmount it")?;
        key
    };
    private::in_namespace(in_private)
        .with_context(|| format!("cannot use the key on {}", device.display()))
}

fn mount_stick(device: &Path) -> Result<()> {
    let flags = MsFlags::MS_RDONLY | MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    // Without `noload`, even a read-only ext4 writes its journal back.
    for (kind, options) in [("vfat", ""), ("exfat", ""), ("ext4", "noload")] {
        match mount(Some(device), MOUNT_POINT, Some(kind), flags, Some(options)) {
            Err(Errno::EINVAL | Errno::ENODEV) => {}
            Err(Errno::EBUSY) => bail!(InUse),
            other => return other.context("cannot mount it"),
        }
    }
    bail!("it holds no vfat, exfat or ext4 filesystem")
}

/// A link on the stick could lead to any file of this machine, and a pipe would never end.
fn read_plain_file(path: &Path) -> Result<Key> {
    let file = match File::options()
        .read(true)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(path)
    {
        Err(error) if error.raw_os_error() == Some(libc::ELOOP) => {
            bail!("{KEY_FILE} is a symlink, which is refused")
        }
        opened => opened.with_context(|| format!("cannot open {KEY_FILE}"))?,
    };
    if !file.metadata()?.is_file() {
        bail!("{KEY_FILE} is not a regular file");
    }
    Key::file(
        read_secret(file, MAX_KEY_FILE_BYTES).with_context(|| format!("cannot read {KEY_FILE}"))?,
    )
}

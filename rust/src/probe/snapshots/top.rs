//! The top of the mounted pool, and the paths that a person gives into it.

use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};

use crate::model::snapshots::{Gate, Subvolume, layout};
use crate::model::text::printable_path;
use crate::model::{Command, MountRemedy, Mounted, Pool, Refusal};
use crate::probe::pool::mounted;
use crate::state::membership;
use crate::system::btrfs::Filesystem;
use crate::system::directory::{ACCESS_ACL, Directory};
use crate::system::mounting::mounts;

/// It keeps the mount busy.
pub struct PoolTop {
    pub mount: PathBuf,
    pub directory: Directory,
    pub filesystem: Filesystem,
    pub pool: Pool,
}

impl PoolTop {
    pub fn open(mount: &Path) -> Result<Self> {
        let pool = match mounted(mount, &membership::load().unwrap_or_default())?.0 {
            Mounted::Pool(pool) => pool,
            Mounted::Nothing => {
                let remedy = MountRemedy::UnlockAndRetry {
                    allow_degraded: false,
                };
                return Err(Refusal::new("the pool is locked", remedy).into());
            }
            Mounted::Foreign(other) => {
                let problem = format!("something else is mounted at {}: {other}", mount.display());
                return Err(Refusal::new(problem, MountRemedy::UnmountOther(mount.into())).into());
            }
        };
        Ok(Self {
            mount: mount.into(),
            directory: Directory::open(mount)
                .with_context(|| format!("cannot open {}", mount.display()))?,
            filesystem: Filesystem::open(mount)?,
            pool,
        })
    }

    pub fn require_writable(&self) -> Result<(), Refusal> {
        match self.pool.read_only {
            true => Err(Refusal::new(
                "the pool is mounted read-only",
                MountRemedy::LockThen(Command::Unlock),
            )),
            false => Ok(()),
        }
    }

    /// The whole path of something in the pool.
    pub fn whole(&self, path: &Path) -> PathBuf {
        self.mount.iter().chain(path).collect()
    }

    /// A path from the top of the pool. It need not exist. Links are followed only as far as the mount
    /// point, since beyond that users can plant them.
    pub fn relative(&self, given: &Path) -> Result<PathBuf> {
        let (real_mount, shown) = (mounts::resolve(&self.mount), printable_path(given));
        let absolute =
            std::path::absolute(given).with_context(|| format!("cannot use the path '{shown}'"))?;
        let mut path = PathBuf::new();
        for part in absolute.components() {
            match part {
                Component::ParentDir => _ = path.pop(),
                other => path.push(other),
            }
            if !path.starts_with(&real_mount) && mounts::resolve(&path) == real_mount {
                path = real_mount.clone();
            }
        }
        let Ok(relative) = path.strip_prefix(&real_mount) else {
            let problem = format!("{} is not in the pool", printable_path(&path));
            let remedy = format!("give a path under {}.", self.mount.display());
            return Err(Refusal::by_hand(problem, remedy).into());
        };
        if relative.starts_with(layout::STORE)
            || relative
                .parent()
                .is_some_and(|it| it.iter().any(|name| name == layout::VERSIONS_LINK))
        {
            let problem = format!("{shown} is among the snapshots");
            return Err(Refusal::by_hand(
                problem,
                "give a path as it is, or was, in the pool itself.",
            )
            .into());
        }
        Ok(relative.into())
    }

    /// Who can reach this subvolume now, apart from what its own top directory allows.
    pub fn gate_before(&self, subvolume: &Subvolume, opened: &Directory) -> Result<Gate> {
        let gate = |directory: &Directory| {
            let (metadata, acl) = (directory.0.metadata()?, directory.attribute(ACCESS_ACL)?);
            anyhow::Ok(Gate::of(
                metadata.gid(),
                metadata.mode(),
                acl.unwrap_or_default(),
            ))
        };
        let (mut above, mut directory) = (Vec::new(), opened.child(".")?);
        for _ in subvolume.path.components() {
            directory = directory.child("..")?;
            above.push(gate(&directory)?);
        }
        // It may have been moved deeper since it was listed.
        let identity = |it: &Directory| it.0.metadata().map(|it| (it.dev(), it.ino()));
        if identity(&directory)? != identity(&self.directory)? {
            return Ok(Gate::SHUT);
        }
        Ok(Gate::before(
            &gate(opened)?,
            opened.0.metadata()?.uid(),
            &above,
        ))
    }
}

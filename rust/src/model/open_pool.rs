//! What `lock` has to let go of.

use std::path::PathBuf;

use super::{ExclusiveOp, LuksUuid, Mapper};

/// Gathered without asking the filesystem itself, so that a pool in any state can be locked.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OpenPool {
    /// The members' mappers, and every other LUKS mapper that is named like one.
    pub mappers: Vec<Mapper>,
    /// The disks among those that the mounted filesystem writes to.
    pub written: Vec<LuksUuid>,
    /// Every mount of the pool's filesystem, parents first.
    pub mounts: Vec<PathBuf>,
    /// Those of them that have no mount inside and that a process uses. Looked for only where there
    /// are several.
    pub busy_leaves: Vec<PathBuf>,
    /// Their `major:minor`, by which other mount namespaces list them.
    pub mount_devices: Vec<String>,
    /// Other filesystems that are mounted inside those.
    pub nested: Vec<PathBuf>,
    pub operation: Option<ExclusiveOp>,
}

//! Finds everything that keeps the pool open.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::model::{ExclusiveOp, Facts, Mapper, Membership, Mounted, OpenPool};
use crate::state::locks::PoolLock;
use crate::system::mounting::mounts::{self, Mount};
use crate::system::mounting::processes;
use crate::system::{block, btrfs};

pub fn open_pool(mount_point: &Path, membership: &Membership) -> Result<OpenPool> {
    let is_member = |mapper: &Mapper| membership.disks.contains_key(&mapper.uuid);
    let mut found = OpenPool {
        mappers: block::mappers()?,
        ..OpenPool::default()
    };
    found
        .mappers
        .retain(|mapper| is_member(mapper) || mapper.disk_name().is_some());
    let (table, mount_point) = (mounts::all()?, mounts::resolve(mount_point));

    for (fsid, open) in btrfs::mounted_with_devices()? {
        let held: Vec<_> = found
            .mappers
            .iter()
            .filter(|mapper| open.contains(&mapper.node))
            .collect();
        let is_of_it = |mount: &&Mount| {
            let name = mount
                .source
                .file_name()
                .unwrap_or_default()
                .to_string_lossy();
            let renamed = || held.iter().any(|mapper| mapper.was_called(&name));
            mount.fstype == "btrfs"
                && block::node_of(&mount.source)
                    .map_or_else(|_| renamed(), |node| open.contains(&node))
        };
        let its_mounts: Vec<_> = table.iter().filter(is_of_it).collect();
        // Somebody's own filesystem on a mapper that is merely named like a member is not braid's
        // to unmount.
        let at_mount_point = its_mounts.iter().any(|mount| mount.target == mount_point);
        if held
            .iter()
            .any(|mapper| is_member(mapper) || at_mount_point || membership.is_empty())
        {
            found.written.extend(
                held.iter()
                    .filter(|mapper| !mapper.read_only)
                    .map(|mapper| mapper.uuid),
            );
            found
                .mount_devices
                .extend(its_mounts.iter().map(|mount| mount.device.clone()));
            // A read-only filesystem can neither resume nor cancel a paused balance, so that must
            // not keep it open.
            let is_read_only = its_mounts.iter().any(|mount| mount.read_only);
            let counts = |operation: &ExclusiveOp| {
                !(is_read_only && *operation == ExclusiveOp::BalancePaused)
            };
            found.operation = found
                .operation
                .or(btrfs::exclusive_operation(fsid)?.filter(counts));
        }
    }
    for mount in table {
        if found.mount_devices.contains(&mount.device) {
            found.mounts.push(mount.target);
        } else if found
            .mounts
            .iter()
            .any(|ours| mount.target.starts_with(ours))
        {
            found.nested.push(mount.target);
        }
    }
    if found.mounts.len() > 1 {
        let in_use = processes::paths_in_use();
        let is_leaf = |target: &&PathBuf| {
            let within = found.mounts.iter().filter(|it| it.starts_with(target));
            within.count() == 1
        };
        let used = found.mounts.iter().filter(|it| in_use.contains(*it));
        found.busy_leaves = used.filter(is_leaf).cloned().collect();
    }
    Ok(found)
}

/// `Some` when a member is open, with nothing at the mount point and no command at work on the
/// pool. It lists the processes in whose mount namespace the pool is still mounted.
pub fn left_open_by(facts: &Facts) -> Option<Vec<String>> {
    let is_open_member = |mapper: &&Mapper| facts.membership.disks.contains_key(&mapper.uuid);
    let open: Vec<_> = facts.mappers.iter().filter(is_open_member).collect();
    if open.is_empty() || facts.mounted != Mounted::Nothing || PoolLock::is_held_by_an_operation() {
        return None;
    }
    let is_of_the_pool = |mount: &Mount| {
        block::node_of(&mount.source)
            .is_ok_and(|node| open.iter().any(|mapper| mapper.node == node))
    };
    Some(processes::mounting(|mount| {
        mount.fstype == "btrfs" && is_of_the_pool(mount)
    }))
}

//! What is mounted, and which disk each btrfs device is.

use std::path::Path;

use anyhow::{Result, bail};

use crate::model::{
    Devid, ExclusiveOp, Mapper, Membership, Mounted, Pool, PoolDevice, Presence, Progress, Replace,
};
use crate::state::locks::LongStep;
use crate::system::block::{self, stall};
use crate::system::btrfs::{self, Filesystem};
use crate::system::mounting::mounts;

/// What is at the mount point, and the open mappers. It starts no process and wakes no disk.
pub fn mounted(mount_point: &Path, membership: &Membership) -> Result<(Mounted, Vec<Mapper>)> {
    let mount = match mounts::at(mount_point)? {
        None => return Ok((Mounted::Nothing, block::mappers()?)),
        Some(mount) if mount.fstype != "btrfs" => {
            return Ok((Mounted::Foreign(mount.describe()), block::mappers()?));
        }
        Some(mount) => mount,
    };
    let filesystem = Filesystem::open(mount_point)?;
    // The device list takes several calls to the kernel. If a device came or went between them, it
    // is read again.
    for _ in 0..20 {
        let devices = || {
            anyhow::Ok((
                filesystem.devids()?,
                btrfs::open_devices(filesystem.fsid())?,
            ))
        };
        let (devids, open) = devices()?;
        let mappers = block::mappers()?;
        let held: Vec<_> = mappers
            .iter()
            .filter(|mapper| open.contains(&mapper.node))
            .collect();
        if !held.iter().any(|mapper| {
            membership.disks.contains_key(&mapper.uuid) || mapper.disk_name().is_some()
        }) {
            return Ok((Mounted::Foreign(mount.describe()), mappers));
        }
        if let Some(mut pool) = read_pool(&filesystem, &devids, &open, &held)?
            && devices()? == (devids, open)
        {
            pool.read_only = mount.read_only;
            // A pool that has turned read-only is reported even if its mount cannot be told from
            // others.
            pool.mount_id = mount
                .read_only
                .then(|| btrfs::mount_identity(pool.fsid).unwrap_or_default());
            pool.name_missing_devices(membership);
            pool.recorded_copies = membership.copies;
            return Ok((Mounted::Pool(pool), mappers));
        }
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    bail!(
        "btrfs gives no consistent list of the devices of {}",
        mount_point.display()
    )
}

/// `None` when the devices that btrfs lists by devid do not match those that it holds open.
fn read_pool(
    filesystem: &Filesystem,
    devids: &[Devid],
    open: &[String],
    held: &[&Mapper],
) -> Result<Option<Pool>> {
    let generation = filesystem.generation()?;
    let (mut devices, mut target, mut accounted_for) = (Vec::new(), None, 0);
    let mut target_errors = 0;
    for &devid in devids {
        let Some(info) = filesystem.device(devid)? else {
            if devid == Devid::REPLACE_TARGET {
                continue;
            }
            return Ok(None);
        };
        // btrfs' own `missing` flag is cleared by a mere scan of a returning disk, so only an open
        // device counts.
        let renamed = || {
            let name = info.path.file_name()?.to_str()?;
            held.iter()
                .find(|mapper| mapper.was_called(name))
                .map(|mapper| mapper.node.clone())
        };
        let node = block::node_of(&info.path)
            .ok()
            .or_else(renamed)
            .filter(|node| open.contains(node));
        let mapper = held
            .iter()
            .find(|mapper| Some(&mapper.node) == node.as_ref());
        accounted_for += usize::from(node.is_some());
        let presence = match (&node, mapper) {
            (None, _) => Presence::Missing,
            (_, Some(mapper)) if !mapper.is_live() => Presence::Pulled,
            _ => Presence::Present,
        };
        let uuid = mapper.map(|mapper| mapper.uuid);
        if devid == Devid::REPLACE_TARGET {
            target = uuid;
            // Linux 6.12 counts these on the target alone, and would finish the replace in spite of
            // them.
            target_errors = info.errors.failed_writes();
        } else {
            devices.push(PoolDevice {
                devid,
                uuid,
                presence,
                unencrypted: node
                    .filter(|node| mapper.is_none() && !block::is_crypt(node))
                    .map(|node| Path::new("/dev").join(node)),
                size: info.size,
                allocated: info.allocated,
                errors: info.errors,
            });
        }
    }
    if accounted_for != open.len() {
        return Ok(None);
    }
    let operation = btrfs::exclusive_operation(filesystem.fsid())?;
    let is_balancing = matches!(
        operation,
        Some(ExclusiveOp::Balance | ExclusiveOp::BalancePaused)
    );
    Ok(Some(Pool {
        fsid: filesystem.fsid(),
        read_only: false,
        mount_id: None,
        devices,
        chunks: filesystem.chunks()?,
        recorded_copies: None,
        generation,
        operation,
        replace: filesystem.replace()?.map(|replace| Replace {
            target,
            write_errors: replace.write_errors.max(target_errors),
            ..replace
        }),
        // btrfs answers this only between the commits that start and end a balance.
        balance: if !is_balancing || stall::is_any_known() {
            None
        } else {
            filesystem.balance()?
        },
    }))
}

/// How far the running operation is: as the braid that runs it sees it, or else as far as the
/// kernel tells.
pub fn progress(pool: &Pool) -> Option<Progress> {
    LongStep::progress().or_else(|| Progress::of(pool))
}

//! Gathers [`Facts`]. A probe that fails is an error or a named fault, never "blank" or
//! "unmounted".

mod open_pool;
mod pool;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;

pub use open_pool::open_pool;
pub use pool::{mounted, progress};

use crate::model::{Facts, Intent, Membership, Mounted};
use crate::state::backups;
use crate::system::block::{self, luks};
use crate::system::btrfs::{self, Filesystem};
use crate::system::host;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Only what the kernel and udev have in memory: no process is started and no disk is woken.
    Quiet,
    /// Also each disk's LUKS header, its backup, and the superblock of each mapper outside the
    /// mounted pool.
    Headers,
}

pub fn facts(mount_point: &Path, membership: Membership, depth: Depth) -> Result<Facts> {
    let (mounted, mappers) = mounted(mount_point, &membership)?;
    let mut facts = Facts {
        now: host::now(),
        mount_point: mount_point.into(),
        membership,
        disks: block::disks()?,
        mappers,
        mounted,
        inspections: BTreeMap::new(),
        layout: Vec::new(),
        backups: BTreeMap::new(),
    };
    if depth == Depth::Headers {
        facts
            .disks
            .iter_mut()
            .for_each(|disk| disk.content = luks::content(&disk.path));
        read_superblocks(&mut facts)?;
        facts.backups = backups::sequences();
    }
    Ok(facts)
}

fn read_superblocks(facts: &mut Facts) -> Result<()> {
    let held = facts
        .pool()
        .map(|pool| btrfs::open_devices(pool.fsid))
        .transpose()?
        .unwrap_or_default();
    for mapper in facts
        .mappers
        .iter_mut()
        .filter(|mapper| mapper.is_live() && !held.contains(&mapper.node))
    {
        let is_member = facts.membership.disks.contains_key(&mapper.uuid);
        if is_member || mapper.disk_name().is_some() {
            // A disk that cannot be read is as good as missing, and must not stand in the way of
            // the others.
            mapper.superblock =
                btrfs::superblock(&Path::new("/dev").join(&mapper.node)).unwrap_or_default();
        }
    }
    Ok(())
}

/// Adds what only this intent needs: a close look at each disk still to be formatted, where the
/// chunks lie, and which mount this is.
pub fn add_details_for(facts: &mut Facts, intent: &Intent) -> Result<()> {
    for new in intent.new_disks() {
        if facts
            .header(new.uuid)
            .is_none_or(|header| header.key_slots.is_empty())
        {
            for disk in facts.disks.iter().filter(|disk| new.resembles(disk)) {
                // A failed inspection is no error here. Such a disk is never formatted, and
                // `recover --abandon` must still work.
                facts.inspections.extend(
                    block::inspect(&disk.path)
                        .ok()
                        .map(|inspection| (disk.path.clone(), inspection)),
                );
            }
        }
    }
    if let (Intent::Remove { .. } | Intent::RemoveMissing { .. }, Mounted::Pool(_)) =
        (intent, &facts.mounted)
    {
        facts.layout = Filesystem::open(&facts.mount_point)?.layout()?;
    }
    if let (Intent::Rejoin(_), Mounted::Pool(pool)) = (intent, &mut facts.mounted) {
        pool.mount_id = Some(btrfs::mount_identity(pool.fsid)?);
    }
    Ok(())
}

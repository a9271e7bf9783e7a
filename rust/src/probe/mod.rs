//! Gathers [`Facts`]. A probe that fails is an error or a named fault, never "blank" or
//! "unmounted".

mod damage;
pub mod drives;
pub mod fans;
pub mod folders;
mod hangs;
mod open_pool;
mod pool;
pub mod snapshots;
pub mod ups;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;

pub use damage::{damaged_files_gone, damaged_inodes, damaged_paths};
pub use hangs::{GLANCE, await_stalled_disks, hung_now};
pub use open_pool::{left_open_by, open_pool};
pub use pool::{mounted, progress};

use crate::model::keys::KeysAtHand;
use crate::model::{Disk, Facts, HUNG_AFTER, Intent, Membership, Mounted};
use crate::state::{assessments, header_backups, sound_at};
use crate::system::block::{self, luks};
use crate::system::btrfs::{self, Filesystem};
use crate::system::host;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Only what the kernel and udev have in memory: no process is started and no disk is woken.
    Quiet,
    /// Also the LUKS header of each disk that may be the pool's, its backup, and the superblock of
    /// each mapper outside the mounted pool. No other disk is read: it may be asleep, or hang.
    Headers,
    /// As `Headers`, for a report: a disk that does not answer is given up on sooner.
    HeadersInHaste,
    /// As `Headers`, for every attached disk.
    AllHeaders,
}

pub fn facts(mount_point: &Path, membership: Membership, depth: Depth) -> Result<Facts> {
    let (stall_patience, read_patience) = match depth {
        Depth::Quiet | Depth::HeadersInHaste => (GLANCE, hangs::GLANCE_AT_A_HEADER),
        Depth::Headers | Depth::AllHeaders => (HUNG_AFTER, HUNG_AFTER),
    };
    let hung = hangs::stalled(&membership, stall_patience);
    let (mounted, mappers) = mounted(mount_point, &membership)?;
    let mut facts = Facts {
        now: host::now(),
        mount_point: mount_point.into(),
        membership,
        disks: block::disks()?,
        mappers,
        mounted,
        hung,
        failed_smart: assessments::failed(),
        sound_at: BTreeMap::new(),
        inspections: BTreeMap::new(),
        layout: Vec::new(),
        backups: BTreeMap::new(),
        stored_headers: Vec::new(),
        damaged_key_slots: Vec::new(),
        keys: KeysAtHand::default(),
    };
    if depth != Depth::Quiet {
        let is_wanted = |disk: &Disk| {
            depth == Depth::AllHeaders
                || facts.may_be_of_the_pool(disk, || block::listed_label(&disk.path))
        };
        let wanted = Vec::from_iter(facts.disks.iter().filter(|disk| is_wanted(disk)).cloned());
        hangs::try_reading(&mut facts, &wanted, read_patience);
        for disk in facts.disks.iter_mut().filter(|disk| wanted.contains(disk)) {
            disk.content = luks::content(&disk.path);
        }
        read_superblocks(&mut facts)?;
        facts.backups = header_backups::sequences(&facts);
        facts.sound_at = sound_at::load();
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
        if (is_member || mapper.disk_name().is_some()) && !facts.hung.contains_key(&mapper.uuid) {
            // A disk that cannot be read is as good as missing, and must not stand in the way of
            // the others.
            mapper.superblock =
                btrfs::superblock(&Path::new("/dev").join(&mapper.node)).unwrap_or_default();
        }
    }
    Ok(())
}

/// Adds what only this intent needs: a close look at each disk still to be formatted, where the
/// chunks lie, which mount this is, and the copies of the headers.
pub fn add_details_for(facts: &mut Facts, intent: &Intent) -> Result<()> {
    if intent.key_change().is_some() {
        facts.stored_headers = header_backups::all()?;
        facts.damaged_key_slots = header_backups::damaged_members(facts);
    }
    for new in intent.new_disks() {
        let alike = Vec::from_iter(facts.disks.iter().filter(|one| new.resembles(one)).cloned());
        hangs::try_reading(facts, &alike, HUNG_AFTER);
        // udev may not have caught up with a wipe or a format, or the disk may be in another port.
        let is_unread = |disk: &&mut Disk| {
            disk.header().is_none() && (new.resembles(disk) || disk.uuid() == Some(new.uuid))
        };
        for disk in facts.disks.iter_mut().filter(is_unread) {
            disk.content = luks::content(&disk.path);
        }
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

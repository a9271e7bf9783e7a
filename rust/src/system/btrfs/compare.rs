//! Compares the copies of the data that has no checksums: that of NOCOW files. btrfs cannot tell
//! when one of them is old or was never written, and neither can a scrub.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::Filesystem;
use super::inodes::Inode;
use super::read_back::Advance;
use crate::model::copies::{Comparison, Copies, compare_copies};
use crate::model::soundness::{DamagedFile, Harm};
use crate::model::{ChunkPlacement, Devid};
use crate::system::block;

const PIECE_BYTES: u64 = 1 << 20;
/// A write that is under way makes the copies differ for a moment, and a read can fail for one.
const ATTEMPTS: usize = 6;
const PAUSE: Duration = Duration::from_millis(500);

pub struct Sources {
    /// The device whose copy is in question.
    pub examined: Devid,
    /// Where each present device can be read, and whether it is known to be current.
    pub devices: BTreeMap<Devid, (PathBuf, bool)>,
    /// Data that has one copy by its profile may have been copied with gaps.
    pub distrusts_single_copies: bool,
}

#[derive(Debug, Default)]
pub struct Differences {
    /// The examined device lacks something that a current one has.
    pub is_outdated: bool,
    /// The files of which no copy is known to be right.
    pub doubtful: Vec<DamagedFile>,
}

impl Filesystem {
    pub fn compare_unchecksummed(
        &self,
        sources: &Sources,
        advance: Advance<'_>,
    ) -> Result<Differences> {
        self.sync()?;
        let layout = self.layout()?;
        let (mut found, mut compared) = (Differences::default(), HashSet::new());
        let mut compare = |inode: Inode| {
            advance(0)?;
            for extent in inode.extents.iter().filter(|_| !inode.has_checksums) {
                let Some(address) = extent.address else {
                    continue;
                };
                let chunk = ChunkPlacement::at(&layout, address).filter(|chunk| {
                    chunk.is_on(sources.examined) && chunk.profile.keeps_whole_copies()
                });
                let Some(chunk) = chunk else { continue };
                if !compared.insert((inode.number, address, extent.length)) {
                    continue;
                }
                for within in (0..extent.length).step_by(PIECE_BYTES as usize) {
                    let length = PIECE_BYTES.min(extent.length - within);
                    advance(length)?;
                    // Once the device is known to need a rebuild, a difference needs no second look.
                    let is_settled = |result| {
                        result == Comparison::Same
                            || result == Comparison::Outdated && found.is_outdated
                    };
                    match sources.compare_patiently(chunk, address + within, length, is_settled) {
                        Comparison::Same => {}
                        Comparison::Outdated => found.is_outdated = true,
                        Comparison::Doubtful => {
                            let offset = extent.offset + within;
                            found.doubtful.extend(self.damaged_file(
                                &inode,
                                extent,
                                offset,
                                Harm::MayBeWrong,
                            ));
                            return Ok(());
                        }
                    }
                }
            }
            Ok(())
        };
        for subvolume in self.subvolumes()? {
            self.each_inode(subvolume.id, &mut compare)?;
        }
        Ok(found)
    }
}

impl Sources {
    fn compare_patiently(
        &self,
        chunk: &ChunkPlacement,
        address: u64,
        length: u64,
        is_settled: impl Fn(Comparison) -> bool,
    ) -> Comparison {
        let has_partner = chunk.stripes.iter().any(|stripe| {
            stripe.devid != self.examined && self.devices.contains_key(&stripe.devid)
        });
        if !has_partner {
            let is_doubtful = chunk.profile.survives_a_disk() || self.distrusts_single_copies;
            return if is_doubtful {
                Comparison::Doubtful
            } else {
                Comparison::Same
            };
        }
        let mut result = self.compare(chunk, address, length);
        for _ in 1..ATTEMPTS {
            if is_settled(result) {
                break;
            }
            std::thread::sleep(PAUSE);
            result = self.compare(chunk, address, length);
        }
        result
    }

    fn compare(&self, chunk: &ChunkPlacement, address: u64, length: u64) -> Comparison {
        let mut copies = Copies::default();
        for stripe in &chunk.stripes {
            let Some((path, is_current)) = self.devices.get(&stripe.devid) else {
                continue;
            };
            let read = block::read_at(
                path,
                stripe.offset + (address - chunk.start),
                length as usize,
            );
            let copy = read.ok().filter(|bytes| bytes.len() as u64 == length);
            if stripe.devid == self.examined {
                copies.examined = copy;
            } else if *is_current {
                copies.current.push(copy);
            } else {
                copies.behind.push(copy);
            }
        }
        compare_copies(&copies)
    }
}

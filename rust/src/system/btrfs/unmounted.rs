//! Comparing and copying blocks between the devices of a filesystem that is not mounted.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::PathBuf;

use anyhow::{Context, Result};
use nix::libc;

use super::read_back::Advance;
use super::written::Span;
use crate::model::{ChunkPlacement, Devid};
use crate::system::block;

const PIECE_BYTES: u64 = 1 << 20;

pub struct Devices {
    pub layout: Vec<ChunkPlacement>,
    pub stale: (Devid, PathBuf),
    pub current: BTreeMap<Devid, PathBuf>,
}

impl Devices {
    pub fn is_on_the_stale_one(&self, span: &Span) -> bool {
        ChunkPlacement::at(&self.layout, span.address)
            .is_some_and(|chunk| chunk.is_on(self.stale.0))
    }

    pub fn are_the_same(&self, spans: &[Span], advance: Advance<'_>) -> Result<bool> {
        let mut are_the_same = true;
        self.each_difference(spans, advance, |_, _| {
            are_the_same = false;
            Ok(())
        })?;
        Ok(are_the_same)
    }

    /// Writes only what differs. The kernel refuses if a filesystem has the stale device open.
    pub fn copy_to_the_stale_one(&self, spans: &[Span], advance: Advance<'_>) -> Result<()> {
        let path = &self.stale.1;
        let failed = || format!("cannot write to {}", path.display());
        let device = File::options()
            .write(true)
            .custom_flags(libc::O_EXCL)
            .open(path)
            .with_context(failed)?;
        self.each_difference(spans, advance, |offset, right| {
            device.write_all_at(right, offset).with_context(failed)
        })?;
        device.sync_all().with_context(failed)
    }

    /// `visit` is given the offset on the stale device, and what a current one has there.
    fn each_difference(
        &self,
        spans: &[Span],
        advance: Advance<'_>,
        mut visit: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        for span in spans {
            let chunk = ChunkPlacement::at(&self.layout, span.address)
                .filter(|chunk| {
                    chunk.profile.keeps_whole_copies()
                        && span.address + span.length <= chunk.start + chunk.length
                })
                .with_context(|| {
                    format!("btrfs' address {} is in no mirrored chunk", span.address)
                })?;
            for within in (0..span.length).step_by(PIECE_BYTES as usize) {
                let (offset, length) = (
                    span.address - chunk.start + within,
                    PIECE_BYTES.min(span.length - within),
                );
                advance(length)?;
                let read = |path: &PathBuf, start: u64| {
                    let bytes = block::read_at(path, start + offset, length as usize).ok();
                    bytes.filter(|bytes| bytes.len() as u64 == length)
                };
                let mut stripes = chunk.stripes.iter();
                let right = stripes
                    .find_map(|stripe| read(self.current.get(&stripe.devid)?, stripe.offset))
                    .with_context(|| {
                        format!(
                            "no current disk can be read at btrfs' address {}",
                            span.address + within
                        )
                    })?;
                for stripe in chunk
                    .stripes
                    .iter()
                    .filter(|stripe| stripe.devid == self.stale.0)
                {
                    if read(&self.stale.1, stripe.offset).as_ref() != Some(&right) {
                        visit(stripe.offset + offset, &right)?;
                    }
                }
            }
        }
        Ok(())
    }
}

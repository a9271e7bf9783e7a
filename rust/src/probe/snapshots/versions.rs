//! The distinct versions of a file or a directory.

use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rustix::fs::OFlags;

use super::history::{History, Place};
use crate::model::snapshots::{Moment, Series};
use crate::system::content;

pub struct Version {
    /// The first moment that has it.
    pub since: Moment,
    /// The last, which has its latest owner and mode.
    pub until: Moment,
    /// Where that has it, from the top of the pool.
    pub path: PathBuf,
    pub metadata: Metadata,
    /// It is the same as what is there now.
    pub is_current: bool,
}

pub struct Versions {
    /// Oldest first.
    pub all: Vec<Version>,
    pub exists_now: bool,
}

impl History<'_> {
    /// Each snapshot is compared with the one before, so the cost follows their number.
    pub fn versions(&self, path: &Path) -> Result<Versions> {
        let (mut all, mut last) = (Vec::<Version>::new(), None::<(Moment, Place)>);
        let now = self.now(path)?;
        for moment in self.catalog.moments_of(path) {
            let Some(place) = self.find(path, moment)? else {
                last = None;
                continue;
            };
            let is_same = match &last {
                Some((then, earlier)) => {
                    self.is_same(path, (earlier, *then), (&place, Some(moment)))?
                }
                None => false,
            };
            let begun = all
                .pop_if(|_| is_same)
                .map(|version| (version.since, version.is_current));
            let (since, is_current) = match (begun, &now) {
                (Some(begun), _) => begun,
                (None, Some(now)) if !place.metadata.is_dir() => {
                    (moment, has_same_content(&place, now))
                }
                (None, _) => (moment, false),
            };
            let (path, metadata) = (place.path.clone(), place.metadata.clone());
            all.push(Version {
                since,
                until: moment,
                path,
                metadata,
                is_current,
            });
            last = Some((moment, place));
        }
        // A directory that has changed is never taken to have changed back.
        if let (Some(version), Some((then, earlier)), Some(now)) = (all.last_mut(), &last, &now)
            && earlier.metadata.is_dir()
        {
            version.is_current = self.is_same(path, (earlier, *then), (now, None))?;
        }
        Ok(Versions {
            all,
            exists_now: now.is_some(),
        })
    }

    /// The later one has no moment if it is what is there now.
    fn is_same(
        &self,
        path: &Path,
        (earlier, then): (&Place, Moment),
        (later, moment): (&Place, Option<Moment>),
    ) -> Result<bool> {
        if !(earlier.metadata.is_dir() && later.metadata.is_dir()) {
            return Ok(has_same_content(earlier, later));
        }
        let has_changed =
            |tree, inside, since| self.top.filesystem.has_changed_below(tree, inside, since);
        if !is_same_inode(earlier, later)
            || has_changed(later.tree.0, &later.tree.1, earlier.as_of)?
        {
            return Ok(false);
        }
        let is_inside = |series: &&Series| series.path.starts_with(path) && series.path != path;
        for series in self.catalog.series.iter().filter(is_inside) {
            let Some(before) = series.at(then) else {
                if moment.is_some_and(|moment| series.at(moment).is_some()) {
                    return Ok(false);
                }
                continue;
            };
            let after = match moment {
                Some(moment) => series.at(moment).map(|it| (it.id, it.source)),
                None => self
                    .catalog
                    .subvolume_at(&series.path)
                    .map(|it| (it.id, it.uuid)),
            };
            if let Some((tree, origin)) = after.filter(|(tree, _)| *tree != before.id)
                && (origin != before.source || has_changed(tree, Path::new(""), before.created_in)?)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn is_same_inode(one: &Place, other: &Place) -> bool {
    (one.origin, one.metadata.ino()) == (other.origin, other.metadata.ino())
}

/// A program can set a file's time of modification back, so only its time of change spares the reading.
/// What cannot be read differs.
fn has_same_content(one: &Place, other: &Place) -> bool {
    let shape = |it: &Metadata| (it.file_type(), it.len(), it.rdev());
    let changed = |it: &Metadata| (it.ctime(), it.ctime_nsec());
    if shape(&one.metadata) != shape(&other.metadata) {
        false
    } else if is_same_inode(one, other) && changed(&one.metadata) == changed(&other.metadata) {
        true
    } else if one.metadata.is_symlink() {
        let target = |it: &Place| fs::read_link(it.parent.entry(&it.name)).ok();
        target(one) == target(other)
    } else {
        !one.metadata.is_file() || has_same_bytes(one, other).unwrap_or(false)
    }
}

fn has_same_bytes(one: &Place, other: &Place) -> io::Result<bool> {
    let open = |it: &Place| it.parent.open_file(&it.name, OFlags::RDONLY);
    content::have_same_bytes(&open(one)?, &open(other)?)
}

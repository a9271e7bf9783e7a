//! The distinct versions of one path in a repository.

use std::collections::BTreeSet;
use std::path::Path;

use super::listing::{Found, Hits, Node, Stored};
use super::patterns;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Version {
    /// The first backup that has it.
    pub since: Stored,
    /// The last.
    pub until: Stored,
    pub found: Found,
    /// The pool has all of it now, going by sizes and times.
    pub is_current: bool,
}

/// Of a path from the top of the pool. The backups, like the result, are oldest first.
pub fn of_path(backups: &[Stored], hits: &[Hits], mount: &Path, path: &Path) -> Vec<Version> {
    let found_in = |backup: &Stored| {
        let listed = patterns::as_listed(&backup.mount_point(mount).join(path));
        let hits = hits.iter().find(|hits| hits.id == backup.id)?;
        hits.matches
            .iter()
            .find(|it| it.node.path == listed)
            .cloned()
    };
    distinct(backups.iter().map(|backup| (backup, found_in(backup))))
}

/// Goes by each backup's summary, since listing the whole pool in each would take hours.
pub fn of_the_pool(backups: &[Stored]) -> Vec<Version> {
    let (mut digest, mut earlier) = (0, None::<&Stored>);
    distinct(backups.iter().map(|backup| {
        let before = earlier.replace(backup).filter(|it| it.tags == backup.tags);
        let is_same =
            (backup.summary.zip(before.and_then(|it| it.summary))).is_some_and(|(now, before)| {
                (now.files_new, now.files_changed) == (0, 0)
                    && now.total_files_processed == before.total_files_processed
            });
        digest += u64::from(!is_same);
        let node = Node {
            kind: "dir".into(),
            ..Node::default()
        };
        (
            backup,
            Some(Found {
                node,
                digest,
                is_empty_directory: false,
            }),
        )
    }))
}

/// Of versions of the whole pool: a lost pool's last stays beside that of the one that took its place.
pub fn newest_of_each_pool(mut versions: Vec<Version>) -> Vec<Version> {
    let mut seen = BTreeSet::new();
    versions.reverse();
    versions.retain(|it| seen.insert(it.until.tags.clone()));
    versions.reverse();
    versions
}

fn distinct<'a>(all: impl Iterator<Item = (&'a Stored, Option<Found>)>) -> Vec<Version> {
    let (mut versions, mut last) = (Vec::<Version>::new(), None);
    for (backup, found) in all {
        let before = std::mem::replace(&mut last, found.as_ref().map(|it| it.digest));
        let Some(found) = found else { continue };
        let begun = versions.pop_if(|_| before == last);
        versions.push(Version {
            since: begun.map_or_else(|| backup.clone(), |it| it.since),
            until: backup.clone(),
            found,
            is_current: false,
        });
    }
    versions
}

#[cfg(test)]
mod tests {
    use super::super::listing::Summary;
    use super::*;

    fn spans(versions: &[Version]) -> String {
        Vec::from_iter(
            versions
                .iter()
                .map(|it| format!("{}{}", it.since.id, it.until.id)),
        )
        .join(" ")
    }

    #[test]
    fn a_version_lasts_until_the_file_changes_or_goes_wherever_the_pool_was_mounted() {
        let (mut backups, mut hits) = (Vec::new(), Vec::new());
        for (id, path, digest) in [
            ("a", "/old/f", 1),
            ("b", "/new/f", 1),
            ("c", "/new/f", 2),
            ("d", "/new/g", 2),
            ("e", "/new/f", 2),
        ] {
            let tags = Vec::from_iter((id == "a").then(|| "braid-mount=/old".into()));
            backups.push(Stored {
                id: id.into(),
                tags,
                ..Stored::default()
            });
            let node = Node {
                path: path.into(),
                ..Node::default()
            };
            hits.push(Hits {
                id: id.into(),
                matches: vec![Found {
                    node,
                    digest,
                    is_empty_directory: false,
                }],
            });
        }
        assert_eq!(
            spans(&of_path(&backups, &hits, "/new".as_ref(), "f".as_ref())),
            "ab cc ee"
        );
    }

    #[test]
    fn the_pool_has_a_new_version_when_a_file_came_changed_or_went() {
        let backups = [("a", 5, 5), ("b", 0, 5), ("c", 0, 4), ("d", 1, 4)].map(
            |(id, files_new, total_files_processed)| Stored {
                id: id.into(),
                summary: Some(Summary {
                    files_new,
                    files_changed: 0,
                    total_files_processed,
                }),
                ..Stored::default()
            },
        );
        assert_eq!(spans(&of_the_pool(&backups)), "ab cc dd");
    }
}

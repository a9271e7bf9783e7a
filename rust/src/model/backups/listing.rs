//! What restic's `snapshots`, `ls` and `find` print with `--json`.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::labels;
use crate::model::snapshots::SnapshotName;

/// One backup in a repository. restic calls it a snapshot.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub struct Stored {
    pub id: String,
    pub time: Timestamp,
    pub paths: Vec<PathBuf>,
    pub tags: Vec<String>,
    pub summary: Option<Summary>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub files_new: u64,
    pub files_changed: u64,
    pub total_files_processed: u64,
}

impl Stored {
    /// What `--at` takes.
    pub fn name(&self) -> SnapshotName {
        SnapshotName(Timestamp::from_second(self.time.as_second()).unwrap_or(self.time))
    }

    /// Where it has the pool. One that braid did not make has it where it is mounted now.
    pub fn mount_point(&self, now: &Path) -> PathBuf {
        labels::mount_point_in(&self.tags).unwrap_or_else(|| now.into())
    }

    pub fn has_part_of_the_pool(&self, mount: &Path) -> bool {
        let mount = self.mount_point(mount);
        (self.paths.iter()).any(|path| path.starts_with(&mount) || mount.starts_with(path))
    }
}

/// A file or a directory in a backup.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default)]
pub struct Node {
    /// As `patterns::as_listed` gives it.
    pub path: String,
    #[serde(rename = "type")]
    pub kind: String,
    pub size: u64,
    /// Text, since a file can have a time that no `Timestamp` holds.
    pub mtime: String,
    pub ctime: String,
    pub inode: u64,
}

impl Node {
    pub fn is_file(&self) -> bool {
        self.kind == "file"
    }

    pub fn is_directory(&self) -> bool {
        self.kind == "dir"
    }

    pub fn modified(&self) -> Option<Timestamp> {
        self.mtime.parse().ok()
    }

    pub fn changed(&self) -> Option<Timestamp> {
        self.ctime.parse().ok()
    }
}

/// Something that `find` was asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Found {
    pub node: Node,
    /// Of the names, sizes and times of it and of all below it.
    pub digest: u64,
    pub is_empty_directory: bool,
}

/// What `find` has found in one backup.
#[derive(Debug, Deserialize)]
pub struct Hits {
    #[serde(rename = "snapshot")]
    pub id: String,
    #[serde(deserialize_with = "without_what_is_below")]
    pub matches: Vec<Found>,
}

/// `find` lists all that is below a directory too, right after it. That can be millions of files.
fn without_what_is_below<'de, D: Deserializer<'de>>(list: D) -> Result<Vec<Found>, D::Error> {
    struct Folding;
    impl<'de> Visitor<'de> for Folding {
        type Value = Vec<Found>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of files")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut nodes: A) -> Result<Self::Value, A::Error> {
            let mut all = Vec::new();
            while let Some(node) = nodes.next_element()? {
                fold(&mut all, node);
            }
            Ok(all)
        }
    }
    list.deserialize_seq(Folding)
}

fn fold(all: &mut Vec<Found>, node: Node) {
    let digest = |before: u64, name: &str| {
        let mut hasher = DefaultHasher::new();
        let modified = node.modified().filter(|_| !node.is_directory());
        (before, name, &node.kind, node.size, modified).hash(&mut hasher);
        hasher.finish()
    };
    if let Some(above) = all.last_mut()
        && let Some(below) = node.path.strip_prefix(&above.node.path)
        && below.starts_with('/')
    {
        above.digest = digest(above.digest, below);
        above.is_empty_directory &= below == "/.versions";
    } else {
        all.push(Found {
            digest: digest(0, ""),
            is_empty_directory: node.is_directory(),
            node,
        });
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    const FOUND: &str = r#"[{"matches":[
        {"path":"/p/a","type":"dir","mtime":"2026-01-01T00:00:00Z","inode":256},
        {"path":"/p/a/f","type":"file","size":3,"mtime":"2026-01-01T01:00:00.5+01:00"},
        {"path":"/p/ab","type":"dir","mtime":"9999-12-31T23:59:59Z"}],"hits":3,"snapshot":"1"}]"#;

    const STORED: &str = r#"{"id":"1","time":"2026-01-01T01:00:00.5+01:00","paths":["/p"],
        "tags":["braid","braid-mount=/p"],"summary":{"files_new":1}}"#;

    fn found(text: &str) -> Vec<Found> {
        serde_json::from_str::<Vec<Hits>>(text)
            .unwrap()
            .remove(0)
            .matches
    }

    #[test]
    fn a_directory_stands_for_all_that_is_below_it() {
        let all = found(FOUND);
        let shown = Vec::from_iter(
            all.iter()
                .map(|it| (it.node.path.as_str(), it.is_empty_directory)),
        );
        assert_eq!(shown, [("/p/a", false), ("/p/ab", true)]);
        let digest_with = |old, new| found(&FOUND.replace(old, new))[0].digest;
        assert_eq!(
            digest_with("01:00:00.5+01:00", "00:00:00.5Z"),
            all[0].digest
        );
        assert_eq!(digest_with("/p/", "/elsewhere/"), all[0].digest);
        assert_ne!(digest_with(":3,", ":4,"), all[0].digest);
        assert_ne!(digest_with("a/f", "a/g"), all[0].digest);
    }

    proptest! {
        #![proptest_config(crate::model::seeded(200))]

        #[test]
        fn no_listing_gives_more_than_it_had(bytes in damage::json(FOUND)) {
            for hits in serde_json::from_slice::<Vec<Hits>>(&bytes).unwrap_or_default() {
                prop_assert!(hits.matches.len() <= 3);
            }
        }

        #[test]
        fn a_damaged_backup_has_a_name_and_a_place_or_is_refused(bytes in damage::json(STORED)) {
            if let Ok(stored) = serde_json::from_slice::<Stored>(&bytes) {
                prop_assert!(stored.mount_point("/now".as_ref()).is_absolute());
                prop_assert!(stored.time.duration_since(stored.name().0).abs().as_secs() < 1);
            }
        }
    }
}

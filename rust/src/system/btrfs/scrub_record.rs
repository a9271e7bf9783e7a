//! The file in which btrfs-progs saves each disk's scrub progress. The kernel keeps nothing once a
//! scrub ends.

use std::collections::BTreeMap;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;

use crate::model::scrub::Counts;
use crate::model::{Devid, Fsid};
use crate::system::btrfs::Filesystem;
use crate::system::files;

const DIRECTORY: &str = "/var/lib/btrfs";
const HEADER: &str = "scrub status:1";

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DiskRecord {
    pub counts: Counts,
    pub started_at: Option<Timestamp>,
    /// False for a scrub that is running, was cancelled, failed or lost its power: the file cannot
    /// tell which.
    pub complete: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Record {
    pub disks: BTreeMap<Devid, DiskRecord>,
    /// The file is written last when a scrub ends. Its contents give no end time for a resumed
    /// scrub.
    pub written_at: Timestamp,
}

/// Asked of the kernel, since after a crash the record can say "running" for ever. A replace is no
/// scrub.
pub fn is_running(filesystem: &Filesystem) -> Result<bool> {
    Ok(filesystem.scrub_progress()?.is_some())
}

/// `btrfs scrub` removes its progress socket last of all, unless it is killed.
pub fn has_process(fsid: Fsid) -> bool {
    PathBuf::from(format!("{DIRECTORY}/scrub.progress.{fsid}")).exists()
}

/// `None` when no scrub has left a record.
pub fn read(fsid: Fsid) -> Result<Option<Record>> {
    let path = PathBuf::from(format!("{DIRECTORY}/scrub.status.{fsid}"));
    let Some(text) = files::read_optional(&path)? else {
        return Ok(None);
    };
    let cannot = || format!("cannot read {}", path.display());
    let written_at = path
        .metadata()
        .and_then(|file| file.modified())
        .with_context(cannot)?
        .try_into()?;
    let disks = parse(&String::from_utf8_lossy(&text)).with_context(cannot)?;
    Ok((!disks.is_empty()).then_some(Record { disks, written_at }))
}

fn parse(text: &str) -> Result<BTreeMap<Devid, DiskRecord>> {
    // btrfs-progs never syncs the file, so a power cut can leave it empty or full of zeros.
    let mut lines = text.trim_end_matches('\0').lines();
    ensure!(
        lines.next().is_none_or(|first| first == HEADER),
        "it does not start with {HEADER:?}"
    );
    lines
        .zip(2..)
        .map(|(line, number)| parse_disk(line).with_context(|| format!("line {number}")))
        .collect()
}

/// `FSID:DEVID|key:number|key:number|...`
fn parse_disk(line: &str) -> Result<(Devid, DiskRecord)> {
    let mut fields = line.split('|').filter_map(|field| field.split_once(':'));
    let devid = fields
        .next()
        .and_then(|(_fsid, devid)| devid.parse().ok())
        .context("no devid")?;
    let fields: BTreeMap<_, _> = fields.collect();
    let number = |key: &str| -> Result<u64> {
        fields
            .get(key)
            .and_then(|value| value.parse().ok())
            .with_context(|| format!("no number for {key}"))
    };
    let counts = Counts {
        bytes_scrubbed: number("data_bytes_scrubbed")?
            .saturating_add(number("tree_bytes_scrubbed")?),
        corrected_errors: number("corrected_errors")?,
        uncorrectable_errors: number("uncorrectable_errors")?,
        superblock_errors: number("super_errors")?,
    };
    let started_at = i64::try_from(number("t_start")?)
        .ok()
        .filter(|&second| second > 0);
    let started_at = started_at.and_then(|second| Timestamp::from_second(second).ok());
    let (finished, cancelled) = (number("finished")? != 0, number("canceled")? != 0);
    Ok((
        Devid(devid),
        DiskRecord {
            counts,
            started_at,
            complete: finished && !cancelled,
        },
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const CAPTURED: &str = include_str!("../captured/scrub.status");

    #[test]
    fn a_real_record_is_read() {
        let disks = parse(CAPTURED).unwrap();
        assert_eq!(
            disks.keys().copied().collect::<Vec<_>>(),
            [Devid(1), Devid(2)]
        );
        let counts = Counts {
            bytes_scrubbed: 1_048_576 + 147_456,
            ..Counts::default()
        };
        let started_at = "2026-12-21T12:56:04Z".parse().ok();
        assert_eq!(
            disks[&Devid(2)],
            DiskRecord {
                counts,
                started_at,
                complete: true
            }
        );
    }

    #[test]
    fn what_a_power_cut_leaves_is_no_record() {
        assert!(parse("").unwrap().is_empty());
        assert!(parse("\0\0\0\0").unwrap().is_empty());
    }

    #[test]
    fn damage_is_named() {
        for (text, expected) in [
            (
                "scrub status:2\n",
                "it does not start with \"scrub status:1\"",
            ),
            ("scrub status:1\nfsid:x|finished:1\n", "line 2: no devid"),
            (
                "scrub status:1\nfsid:1|data_bytes_scrubbed:-4\n",
                "line 2: no number for data_bytes_scrubbed",
            ),
        ] {
            assert_eq!(format!("{:#}", parse(text).unwrap_err()), expected);
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn every_record_reads_back(devid: u64, [data, tree, corrected, lost, supers]: [u64; 5], flags: (bool, bool)) {
            let (finished, canceled) = (u8::from(flags.0), u8::from(flags.1));
            let text = format!(
                "{HEADER}\nfsid:{devid}|data_bytes_scrubbed:{data}|tree_bytes_scrubbed:{tree}|from_the_future:7\
                 |super_errors:{supers}|uncorrectable_errors:{lost}|corrected_errors:{corrected}\
                 |t_start:{data}|canceled:{canceled}|finished:{finished}\n"
            );
            let disk = &parse(&text).unwrap()[&Devid(devid)];
            prop_assert_eq!(disk.complete, flags == (true, false));
            prop_assert_eq!(disk.counts, Counts {
                bytes_scrubbed: data.saturating_add(tree),
                corrected_errors: corrected,
                uncorrectable_errors: lost,
                superblock_errors: supers,
            });
        }

        #[test]
        fn a_damaged_record_is_refused_or_read_without_a_panic(at in 0..CAPTURED.len(), cut in 0..40_usize, junk: String) {
            let text = format!("{}{junk}{}", &CAPTURED[..at], CAPTURED.get(at + cut..).unwrap_or(""));
            prop_assert!(parse(&text).map_or(true, |disks| disks.len() <= 2));
        }
    }
}

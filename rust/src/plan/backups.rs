//! What restic is asked to do. The repository and the secrets are added when it runs.

use std::path::{Path, PathBuf};

use crate::config::{Backup, BackupKeep, MountPoint};
use crate::model::backups::listing::Stored;
use crate::model::backups::{labels, patterns};
use crate::model::snapshots::{Subvolume, layout};
use crate::model::{CommandLine, Fsid};

pub fn restic(words: &str) -> CommandLine {
    CommandLine::new("restic").args(words.split(' '))
}

pub fn backup(
    (name, settings): (&str, &Backup),
    (fsid, mount): (Fsid, &MountPoint),
    paths: &[PathBuf],
) -> CommandLine {
    let tags = [
        labels::own(name, fsid),
        labels::of_mount_point(mount.as_str()),
    ]
    .join(",");
    let given = (settings.exclude.iter()).map(|it| patterns::confined_to(mount, it.as_str()));
    let excluded = given.chain([patterns::of_path(&mount.join(layout::STORE))]);
    // By its tags, the backup before is found whatever the machine was called and `paths` was.
    restic("backup --json --group-by tags --tag")
        .arg(tags)
        .args(excluded.map(|pattern| format!("--exclude={pattern}")))
        .args(paths)
}

/// The subvolumes that get a snapshot: all but those that `exclude` names in full. One with a swap file
/// can get none.
pub fn frozen<'a>(all: &'a [Subvolume], settings: &Backup, mount: &Path) -> Vec<&'a Subvolume> {
    let patterns = || settings.exclude.iter().map(|it| it.as_str());
    let has_exceptions = patterns().any(|it| it.starts_with('!'));
    let is_left_out = |it: &Subvolume| {
        it.path.parent().is_some()
            && !has_exceptions
            && patterns().any(|pattern| mount.join(&it.path).starts_with(mount.join(pattern)))
    };
    all.iter().filter(|it| !is_left_out(it)).collect()
}

pub fn forget(name: &str, fsid: Fsid, keep: &BackupKeep) -> CommandLine {
    let counts = keep.counts().into_iter().filter(|(_, count)| *count > 0);
    restic("forget --json --group-by= --tag")
        .arg(labels::own(name, fsid))
        .args(counts.map(|(period, count)| format!("--keep-{period}={count}")))
}

/// It reads the patterns of what to restore from its standard input, unless that is the whole pool.
pub fn restore(backup: &Stored, mount: &Path, is_whole: bool, into: &Path) -> CommandLine {
    restic("restore --json --no-lock --sparse")
        .arg(format!(
            "{}:{}",
            backup.id,
            backup.mount_point(mount).display()
        ))
        .args((!is_whole).then_some("--include-file=/dev/stdin"))
        .arg("--target")
        .arg(into)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::model::backups::examples::record;

    fn config(exclude: &str) -> Config {
        let settings = format!(
            r#""repository": "/r", "password_file": "/p", "keep": {{"daily": 7}}, "exclude": {exclude}"#
        );
        Config::parse(format!(r#"{{"backups": {{"usb": {{{settings}}}}}}}"#).as_bytes()).unwrap()
    }

    #[test]
    fn only_this_pools_backups_of_this_name_are_deleted() {
        let keep = config("[]").backups.pop_first().unwrap().1.keep.unwrap();
        let fsid = record().fsid;
        assert_eq!(
            forget("usb", fsid, &keep).to_string(),
            format!(
                "restic forget --json --group-by= --tag braid,braid-name=usb,braid-pool={fsid} --keep-daily=7"
            )
        );
    }

    #[test]
    fn a_subvolume_goes_without_a_snapshot_only_if_nothing_in_it_is_wanted() {
        let all = ["", "swap", "swap/inner", "swapped"].map(|path| Subvolume {
            id: 5,
            path: path.into(),
            uuid: uuid::Uuid::nil(),
            is_read_only: false,
            changed_in: 0,
        });
        for (exclude, expected) in [
            (r#"["swap"]"#, 2),
            (r#"["/mnt/storage/swap"]"#, 2),
            (r#"["swap", "!swap/inner"]"#, 4),
            (r#"["*.iso"]"#, 4),
        ] {
            let config = config(exclude);
            let settings = config.backups.values().next().unwrap();
            assert_eq!(
                frozen(&all, settings, &config.mount_point).len(),
                expected,
                "{exclude}"
            );
        }
    }
}

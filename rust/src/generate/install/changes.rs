//! Which files to write and remove, given what is there.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, bail};

use crate::generate::set::{Origin, Set, origin};
use crate::model::text::shell_word;
use crate::model::{Refusal, SetupRemedy};

pub const ROOT: &str = "/etc";

/// The text of each file that is there now, by its path below `/etc`.
pub type Found = BTreeMap<String, String>;

#[derive(Debug, PartialEq, Eq)]
pub struct Change {
    pub path: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

impl Change {
    pub fn diff(&self) -> String {
        crate::generate::diff(
            &format!("{ROOT}/{}", self.path),
            self.old.as_deref(),
            self.new.as_deref(),
        )
    }
}

/// Sandboxed units cannot see these places, and root should not run at boot what a user or a
/// cleaner can replace.
pub fn check_binary(binary: &Path) -> Result<()> {
    if !["/home", "/root", "/run", "/tmp", "/var/tmp"]
        .iter()
        .any(|place| binary.starts_with(place))
    {
        return Ok(());
    }
    let remedy = SetupRemedy::MoveBinary(binary.into());
    let binary = shell_word(&binary.to_string_lossy());
    bail!(Refusal::new(
        format!(
            "the units cannot run {binary} from a home or temporary directory, so nothing was \
             installed"
        ),
        remedy,
    ))
}

/// Refuses as a whole if that would overwrite or remove anything that braid did not write.
pub fn for_install(set: &Set, found: &Found) -> Result<Vec<Change>> {
    let wanted: BTreeMap<&String, &String> = set
        .entries
        .iter()
        .map(|entry| (&entry.file.path, &entry.file.text))
        .collect();
    let obstacles: Vec<String> = found
        .iter()
        .filter_map(|(path, text)| match origin(text) {
            Origin::Edited => Some(format!("  {ROOT}/{path} was edited after braid wrote it")),
            Origin::Foreign if wanted.contains_key(path) => {
                Some(format!("  {ROOT}/{path} was not written by braid"))
            }
            _ => None,
        })
        .collect();
    if !obstacles.is_empty() {
        bail!(Refusal::new(
            format!(
                "these files are in the way, so nothing was changed:\n{}",
                obstacles.join("\n")
            ),
            SetupRemedy::MoveFilesAndInstall,
        ));
    }

    let writes = wanted
        .iter()
        .filter(|(path, text)| found.get(**path) != Some(text))
        .map(|(path, text)| Change {
            path: path.to_string(),
            old: found.get(*path).cloned(),
            new: Some(text.to_string()),
        });
    let removals = for_uninstall(found)
        .0
        .into_iter()
        .filter(|change| !wanted.contains_key(&change.path));
    Ok(writes.chain(removals).collect())
}

/// The files to remove, and the edited ones, which stay.
pub fn for_uninstall(found: &Found) -> (Vec<Change>, Vec<&String>) {
    let of = |wanted: Origin| found.iter().filter(move |(_, text)| origin(text) == wanted);
    let removal = |(path, text): (&String, &String)| Change {
        path: path.clone(),
        old: Some(text.clone()),
        new: None,
    };
    (
        of(Origin::Generated).map(removal).collect(),
        of(Origin::Edited).map(|(path, _)| path).collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::File;

    fn set(units: &[(&str, &str)]) -> Set {
        let mut set = Set::default();
        for (name, text) in units {
            set.unit(File {
                path: name.to_string(),
                text: text.to_string(),
            });
        }
        set
    }

    fn installed(units: &[(&str, &str)]) -> Found {
        set(units)
            .into_files()
            .into_iter()
            .map(|file| (file.path, file.text))
            .collect()
    }

    #[test]
    fn an_upgrade_adds_updates_and_removes() {
        let mut found = installed(&[("same", "1"), ("changed", "1"), ("dropped", "1")]);
        found.insert(
            "systemd/system/braid-backup.service".into(),
            "the owner's".into(),
        );
        let changes = for_install(
            &set(&[("same", "1"), ("changed", "2"), ("new", "1")]),
            &found,
        )
        .unwrap();
        let summary: Vec<_> = changes
            .iter()
            .map(|c| (c.path.as_str(), c.old.is_some(), c.new.is_some()))
            .collect();
        let expected = [
            ("systemd/system/changed", true, true),
            ("systemd/system/new", false, true),
            ("systemd/system/dropped", true, false),
        ];
        assert_eq!(summary, expected);
    }

    #[test]
    fn edited_and_foreign_files_are_refused_by_install_and_kept_by_uninstall() {
        let mut found = installed(&[("edited", "1"), ("intact", "1")]);
        found
            .get_mut("systemd/system/edited")
            .unwrap()
            .push_str("Nice=1\n");
        found.insert("systemd/system/foreign".into(), "1".into());

        let refusal = for_install(&set(&[("edited", "1"), ("foreign", "1")]), &found)
            .unwrap_err()
            .to_string();
        assert!(
            refusal.contains("/etc/systemd/system/edited was edited"),
            "{refusal}"
        );
        assert!(
            refusal.contains("/etc/systemd/system/foreign was not written by braid"),
            "{refusal}"
        );

        let (removals, kept) = for_uninstall(&found);
        assert_eq!(
            removals
                .iter()
                .map(|change| &change.path)
                .collect::<Vec<_>>(),
            ["systemd/system/intact"]
        );
        assert_eq!(kept, ["systemd/system/edited"]);
    }
}

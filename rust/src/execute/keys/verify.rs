//! Trying a key on every disk and every copy of a header.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::model::{DiskName, Facts, Key, MemberState, paths};
use crate::state::header_backups;
use crate::system::block::key_trial;

#[derive(Clone, Debug, PartialEq, Eq, strum::Display)]
pub enum Trial {
    #[strum(to_string = "opens")]
    Opens,
    #[strum(to_string = "DOES NOT OPEN")]
    WrongKey,
    #[strum(to_string = "NOT TRIED: {0}")]
    Failed(String),
}

pub struct MemberTrials {
    pub name: DiskName,
    pub disk: Trial,
    pub backup: Trial,
}

pub struct Verification {
    pub members: Vec<MemberTrials>,
    /// Earlier copies, and those of disks that are no members. They need not open.
    pub other_copies: Vec<(PathBuf, Trial)>,
}

pub fn try_on(header: &Path, key: &Key) -> Trial {
    match key_trial::opens(header, key) {
        Ok(true) => Trial::Opens,
        Ok(false) => Trial::WrongKey,
        Err(error) => Trial::Failed(format!("{error:#}")),
    }
}

/// It changes nothing.
pub fn verify(facts: &Facts, key: &Key) -> Result<Verification> {
    let (mut stored, states) = (header_backups::all()?, facts.member_states());
    let mut members = Vec::new();
    for (uuid, member) in facts.membership.members_and_spares() {
        let disk = match facts.disk(uuid).filter(|disk| disk.header().is_some()) {
            Some(disk) => try_on(&disk.path, key),
            None => Trial::Failed(match states.get(&uuid) {
                Some(MemberState::Present | MemberState::Behind) | None => {
                    "its header cannot be read".into()
                }
                Some(state) => format!("it {}", state.explain()),
            }),
        };
        let path = paths::header_backup(&member.name);
        let own = stored.extract_if(.., |one| one.path == path).next();
        let backup = match own.map(|own| own.header) {
            Some(Some(header)) if header.uuid == uuid => try_on(&path, key),
            Some(Some(_)) => Trial::Failed("it is another disk's".into()),
            Some(None) => Trial::Failed("it is damaged".into()),
            None => Trial::Failed("there is none".into()),
        };
        let name = member.name.clone();
        members.push(MemberTrials { name, disk, backup });
    }
    let readable = stored.into_iter().filter(|one| one.header.is_some());
    let other_copies = readable.map(|one| (one.path.clone(), try_on(&one.path, key)));
    Ok(Verification {
        members,
        other_copies: other_copies.collect(),
    })
}

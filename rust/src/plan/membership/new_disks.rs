//! Taking a new disk: what makes one acceptable, and the steps from blank to open.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::model::capacity::MIB;
use crate::model::text::{bytes, list, printable};
use crate::model::{
    Command, Disk, DiskInspection, DiskName, DiskRemedy, Facts, Formatting, LuksUuid, NewDisk,
    OperationRemedy, RecordRemedy, Refusal, Remedy,
};
use crate::plan::keys::carry;
use crate::plan::mounting::open_and_mount::opening;
use crate::plan::{AttachedDisk, DiskStep, MapperStep, Step};

/// Room for the LUKS header and the first chunks of a mirrored filesystem, with some to spare.
const MIN_DISK_BYTES: u64 = 256 * MIB;

/// A `NAME=DISK` that a person gave, with what was found there.
#[derive(Clone, Debug)]
pub struct OfferedDisk {
    pub name: DiskName,
    /// The path as it was typed.
    pub given: PathBuf,
    pub disk: Disk,
    pub inspection: DiskInspection,
    /// The identity that it gets if it is formatted.
    pub uuid: LuksUuid,
}

impl OfferedDisk {
    fn path(&self) -> String {
        printable(&self.given.to_string_lossy())
    }

    /// Whether it is a member already, under this very name.
    pub(super) fn is_member(&self, facts: &Facts) -> bool {
        facts
            .membership
            .named(&self.name)
            .is_some_and(|(uuid, _)| self.disk.uuid() == Some(uuid) && !is_clone(facts, &self.disk))
    }

    /// The disk as the journal will record it, or the reason why it cannot be used.
    pub(super) fn accept(&self, facts: &Facts, wipe: bool) -> Result<NewDisk, Refusal> {
        let (name, path) = (&self.name, self.path());
        if let Some(member) = self
            .disk
            .uuid()
            .and_then(|uuid| facts.membership.disks.get(&uuid))
            && !is_clone(facts, &self.disk)
        {
            return Err(Refusal::new(
                format!("{path} is a member of the pool already, as {}", member.name),
                DiskRemedy::ChooseAnotherOrRejoin((&member.name).into()),
            ));
        }
        if let Some(spare) = self
            .disk
            .uuid()
            .and_then(|uuid| facts.membership.spare(uuid))
        {
            return Err(Refusal::new(
                format!("{path} is the spare {}", spare.name),
                Remedy::Run(
                    Command::SpareRemove(spare.name.clone()),
                    "frees it for another use",
                ),
            ));
        }
        facts.membership.require_free_name(name)?;
        if !self.inspection.uses.is_empty() {
            let problem = format!("{path} is in use: it {}", list(&self.inspection.uses));
            return Err(Refusal::by_hand(
                problem,
                "check that it is the disk you mean, release it, and try again.",
            ));
        }
        if self.disk.size < MIN_DISK_BYTES {
            let (has, needs) = (bytes(self.disk.size), bytes(MIN_DISK_BYTES));
            return Err(Refusal::by_hand(
                format!("{path} is too small: it has {has}, and needs {needs}"),
                "choose a larger disk.",
            ));
        }
        if !self.inspection.signatures.is_empty() && !wipe {
            return Err(self.not_blank(facts));
        }
        Ok(NewDisk {
            name: name.clone(),
            uuid: self.uuid,
            hardware: self.disk.hardware.clone(),
            size: self.disk.size,
            path: Some(self.disk.path.clone()),
            confirmed: self.inspection.clone(),
        })
    }

    fn not_blank(&self, facts: &Facts) -> Refusal {
        let header = self.disk.header().filter(|header| header.name().is_some());
        let remedy = match header {
            _ if is_clone(facts, &self.disk) => Remedy::by_hand(
                "it is a clone of a member, and the pool does not use it. To erase it, add --wipe.",
            ),
            Some(header) if facts.membership.former.contains(&header.uuid) => Remedy::by_hand(
                "this disk has left the pool; add --wipe to take it back as a new one.",
            ),
            Some(_) => RecordRemedy::AdoptOrWipe.into(),
            None => Remedy::by_hand("if everything on it may be destroyed, add --wipe."),
        };
        Refusal::new(self.what_it_holds(), remedy)
    }

    fn what_it_holds(&self) -> String {
        format!(
            "{} is not blank. It holds: {}",
            self.path(),
            self.inspection.contents()
        )
    }
}

/// As [`OfferedDisk::accept`] for each. `--wipe` is for all of them, so a refusal that suggests it
/// names every disk that is not blank.
pub(super) fn accept_all(
    facts: &Facts,
    offers: &[&OfferedDisk],
    wipe: bool,
) -> Result<Vec<NewDisk>, Refusal> {
    let accepted = offers.iter().map(|offer| offer.accept(facts, true));
    let accepted = accepted.collect::<Result<_, _>>()?;
    let is_written = |offer: &&&OfferedDisk| !wipe && !offer.inspection.signatures.is_empty();
    match Vec::from_iter(offers.iter().filter(is_written))[..] {
        [] => Ok(accepted),
        [only] => Err(only.not_blank(facts)),
        ref several => {
            let is_of_a_pool =
                |offer: &&&&OfferedDisk| offer.disk.header().is_some_and(|it| it.name().is_some());
            let remedy = match several.iter().find(is_of_a_pool) {
                Some(offer) => *offer.not_blank(facts).remedy,
                None => {
                    Remedy::by_hand("if everything on all of them may be destroyed, add --wipe.")
                }
            };
            let lines = several.iter().map(|offer| offer.what_it_holds());
            Err(Refusal::new(Vec::from_iter(lines).join("\n"), remedy))
        }
    }
}

/// Whether it has a member's LUKS UUID, while the pool works with that member on another disk.
fn is_clone(facts: &Facts, disk: &Disk) -> bool {
    let is_held = |uuid: &LuksUuid| facts.pool().is_some_and(|pool| pool.holds(*uuid));
    let original = disk
        .uuid()
        .filter(is_held)
        .and_then(|uuid| facts.disk(uuid));
    original.is_some_and(|original| original.path != disk.path)
}

pub(super) fn require_distinct(offers: &[OfferedDisk]) -> Result<(), Refusal> {
    let mut names = BTreeSet::new();
    for (index, offer) in offers.iter().enumerate() {
        if !names.insert(&offer.name) {
            return Err(Refusal::by_hand(
                format!("the name {} is given twice", offer.name),
                "give each disk its own name.",
            ));
        }
        if let Some(same) = offers
            .iter()
            .take(index)
            .find(|earlier| earlier.disk.path == offer.disk.path)
        {
            let problem = format!(
                "{} and {} are the same disk, {}",
                same.path(),
                offer.path(),
                offer.disk.path.display()
            );
            return Err(Refusal::by_hand(problem, "name each disk once."));
        }
    }
    Ok(())
}

/// A confirmation's lines on a disk that is about to be formatted.
pub(super) fn describe_new_disk(new: &NewDisk) -> String {
    let lost = match new.confirmed.contents().as_str() {
        "" => String::new(),
        contents => format!("\n    this is destroyed: {contents}"),
    };
    format!(
        "  {} ({}, {}) is ERASED and encrypted{lost}",
        new.name,
        bytes(new.size),
        new.hardware
    )
}

/// The steps that leave each of `disks` formatted, with the pool's keys, and open under its label.
///
/// Steps of one kind follow each other, so that no probe comes between them: each probe inspects
/// every disk that has yet to be formatted.
pub(super) fn prepare(
    facts: &Facts,
    disks: &[&NewDisk],
    formatting: &Formatting,
) -> Result<Vec<Step>, Refusal> {
    let (mut steps, mut openings) = (Vec::new(), Vec::new());
    let (mut claimed, mut formats, mut keys) = (Vec::new(), Vec::new(), Vec::new());
    for &new in disks {
        let dead = facts
            .mappers
            .iter()
            .filter(|mapper| mapper.uuid == new.uuid && !mapper.is_live());
        steps.extend(dead.map(Step::close));
        // A header without a key slot is a format that was cut short.
        let formatted = facts.disk(new.uuid).filter(|disk| {
            disk.header()
                .is_some_and(|header| !header.key_slots.is_empty())
        });
        let disk = match formatted {
            Some(disk) => disk,
            None => {
                let (disk, inspection) = find_unformatted(facts, new, &claimed)?;
                let (new, path) = (new.clone(), disk.path.clone());
                steps.extend((!inspection.signatures.is_empty()).then(|| {
                    Step::Disk(DiskStep::Wipe {
                        new: new.clone(),
                        path: path.clone(),
                    })
                }));
                formats.push(Step::Disk(DiskStep::Format {
                    new,
                    path,
                    args: formatting.luks_args.clone(),
                }));
                disk
            }
        };
        let place = AttachedDisk {
            name: new.name.clone(),
            uuid: new.uuid,
            path: disk.path.clone(),
        };
        claimed.push(disk.path.clone());
        keys.extend(carry::label_passphrase(facts, &place));
        keys.extend(carry::steps(facts, &place, formatting.key_file.is_some())?);
        if facts.live_mapper(new.uuid).is_none() {
            openings.push(opening(facts, place, new.name.label(), false)?);
        }
    }
    steps.extend(formats.into_iter().chain(keys));
    steps.extend((!openings.is_empty()).then_some(Step::Mapper(MapperStep::Open(openings))));
    Ok(steps)
}

/// The name of the mapper that a prepared disk has.
pub(super) fn mapper_of(facts: &Facts, new: &NewDisk) -> String {
    facts
        .live_mapper(new.uuid)
        .map_or_else(|| new.name.label(), |mapper| mapper.name.clone())
}

/// A step that wipes the superblock left on this disk's mapper, if there is one: btrfs refuses to
/// add a device that already looks like part of the mounted filesystem.
pub(super) fn clear_target(facts: &Facts, uuid: LuksUuid) -> Option<Step> {
    facts
        .live_mapper(uuid)
        .filter(|mapper| mapper.superblock.is_some())
        .map(|mapper| Step::Mapper(MapperStep::ClearTarget(mapper.name.clone())))
}

/// Some enclosures give all their disks one serial number. Of the disks that resemble `new` and are
/// not `claimed` for another, this takes the first that is still as it was confirmed, starting with
/// the one at the path that was chosen.
fn find_unformatted<'a>(
    facts: &'a Facts,
    new: &NewDisk,
    claimed: &[PathBuf],
) -> Result<(&'a Disk, &'a DiskInspection), Refusal> {
    let refuse = |fault: &str| {
        Refusal::new(
            format!("the new disk {} ({}) {fault}", new.name, new.hardware),
            OperationRemedy::AttachOrAbandon,
        )
    };
    const ABSENT: &str = "is not attached or cannot be read, or another disk is in its place";
    let check = |disk: &'a Disk| {
        let inspection = facts
            .inspections
            .get(&disk.path)
            .ok_or_else(|| refuse(ABSENT))?;
        let is_member = disk
            .uuid()
            .is_some_and(|uuid| facts.membership.disks.contains_key(&uuid));
        if is_member && !is_clone(facts, disk) {
            return Err(refuse("has changed: a member of the pool is in its place"));
        }
        new.check(inspection).map_err(|fault| refuse(&fault))?;
        Ok((disk, inspection))
    };
    let mut alike: Vec<_> = facts
        .disks
        .iter()
        .filter(|disk| new.resembles(disk) && !claimed.contains(&disk.path))
        .collect();
    alike.sort_by_key(|disk| Some(&disk.path) != new.path.as_ref());
    alike
        .into_iter()
        .map(check)
        .reduce(|first, next| {
            if first.is_err() && next.is_ok() {
                next
            } else {
                first
            }
        })
        .unwrap_or_else(|| Err(refuse(ABSENT)))
}

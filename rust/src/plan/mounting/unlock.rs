//! From any state of the mappers to a mounted pool.

use super::access::{Access, Transit};
use super::devices::Lineup;
use super::members::Admission;
use super::refusals::too_many_gone;
use super::select::admit;
use crate::model::text::list;
use crate::model::{
    AbsentDisk, Command, Disk, DiskName, Facts, Header, Journal, LuksUuid, Mapper, Milestone, MountRemedy, Mounted,
    Opener, Pool, RecordRemedy, Refusal, Remedy, Standing, Token,
};
use crate::plan::records::{self, Attendance, Rewrite};
use crate::plan::{DiskStep, MapperStep, MountStep, Mounting, Opening, Place, Plan, Planned, StateStep, Step};

/// `journal` is an unfinished operation, which only a read-only unlock goes past.
pub fn unlock(facts: &Facts, access: &Access, journal: Option<&Journal>) -> Planned {
    match facts.pool() {
        Some(pool) => already_mounted(facts, pool, access),
        None => bring_up(facts, access, &journal.map(Transit::of).unwrap_or_default(), Opener::Unlock)
            .map_err(|refusal| if journal.is_none() { mention_unlisted(facts, refusal) } else { refusal }),
    }
}

/// A pool that was discovered with disks away, or changed on another machine, has members that pool.json lacks.
fn mention_unlisted(facts: &Facts, mut refusal: Refusal) -> Refusal {
    let known = &facts.membership;
    let unlisted = facts.disks.iter().filter_map(Disk::header).filter(|header| {
        let fsids = header.token.record().and_then(|record| record.fsid).zip(known.fsid);
        !known.disks.contains_key(&header.uuid)
            && !known.former.contains(&header.uuid)
            && fsids.is_none_or(|(its, ours)| its == ours)
    });
    let unlisted = list(unlisted.filter_map(Header::name).filter(|name| known.named(name).is_none()));
    if refusal.degraded && !unlisted.is_empty() {
        refusal.remedy = Box::new(Remedy::DiscoverFirst { unlisted, otherwise: refusal.remedy });
    }
    refusal
}

fn already_mounted(facts: &Facts, pool: &Pool, access: &Access) -> Planned {
    if let Some(name) = &access.keep {
        let (keep, _) = facts.membership.find(name)?;
        let members = || facts.membership.disks.keys().copied();
        let is_rival = |uuid| match facts.header(uuid).map(|header| &header.token) {
            Some(Token::Valid { record, .. }) => record.absences(members()).keys().any(|other| pool.holds(*other)),
            other => matches!(other, Some(Token::Invalid { .. })),
        };
        if !pool.holds(keep) || (!access.read_only && members().any(|uuid| !pool.holds(uuid) && is_rival(uuid))) {
            let again = if access.read_only {
                Command::UnlockReadOnlyKeeping(name.into())
            } else {
                Command::UnlockKeeping(name.into())
            };
            return Err(Refusal::new(
                "the pool is mounted, and --keep chooses only while it is locked",
                MountRemedy::LockThen(again),
            ));
        }
    }
    match (access.read_only, facts.is_rescue(), pool.read_only) {
        (true, true, _) => Ok(Plan::default()),
        (true, false, _) => Err(Refusal::new(
            "the pool is unlocked for writing already",
            MountRemedy::LockThen(Command::UnlockReadOnly),
        )),
        (false, true, _) | (false, _, true) => {
            Err(Refusal::new("the pool is mounted read-only", MountRemedy::LockThen(Command::Unlock)))
        }
        (false, false, false) => {
            let mut steps = records::dropouts(facts, &Attendance::of(pool)).into_steps();
            steps.extend(close_unheld(facts, pool, |mapper| facts.membership.disks.contains_key(&mapper.uuid)));
            Ok(steps.into())
        }
    }
}

/// Closes those of the chosen mappers that the mounted pool does not use.
pub fn close_unheld(facts: &Facts, pool: &Pool, chosen: impl Fn(&Mapper) -> bool) -> Vec<Step> {
    let unheld = facts.mappers.iter().filter(|mapper| chosen(mapper) && !pool.uses(mapper));
    unheld.map(|mapper| Step::Mapper(MapperStep::Close(mapper.name.clone()))).collect()
}

pub fn require_free_mount_point(facts: &Facts) -> Result<(), Refusal> {
    let Mounted::Foreign(other) = &facts.mounted else { return Ok(()) };
    let mount = facts.mount_word();
    Err(Refusal::new(
        format!("something else is mounted at {mount}: {other}"),
        MountRemedy::UnmountOther(facts.mount_point.clone()),
    ))
}

pub fn no_pool() -> Refusal {
    Refusal::new("this machine knows no pool: there is no pool.json", RecordRemedy::AdoptOrCreatePool)
}

/// How to open an attached disk under `mapper`, which must be free by then.
pub fn opening(facts: &Facts, disk: Place, mapper: String, read_only: bool) -> Result<Opening, Refusal> {
    let is_in_the_way = |other: &&Mapper| other.name == mapper && other.uuid != disk.uuid && !other.is_half_made();
    if let Some(other) = facts.mappers.iter().find(is_in_the_way) {
        return Err(Refusal::new(
            format!("the mapper {mapper} is open on another disk, with LUKS UUID {}", other.uuid),
            MountRemedy::CloseOtherMapper(mapper),
        ));
    }
    // For a disk that is yet to be formatted this is a guess; it is planned again once it has a header.
    let kdf_memory = facts.header(disk.uuid).and_then(|header| header.key_slots.values().max().copied()).unwrap_or(0);
    Ok(Opening { disk, mapper, read_only, kdf_memory })
}

pub fn bring_up(facts: &Facts, access: &Access, journalled: &Transit, opener: Opener) -> Planned {
    require_free_mount_point(facts)?;
    let mut transit = journalled.clone();
    if facts.membership.is_empty() && transit.joining.is_empty() {
        return Err(no_pool());
    }
    transit.joining.retain(|(uuid, _)| {
        !facts.membership.disks.contains_key(uuid)
            && facts.header(*uuid).is_some_and(|header| !header.key_slots.is_empty())
    });
    let admission = admit(facts, access, &transit)?;
    let members =
        admission.admitted.iter().filter_map(|uuid| Some((*uuid, facts.membership.disks.get(uuid)?.name.clone())));
    let wanted: Vec<(LuksUuid, DiskName)> = members.chain(transit.joining.iter().cloned()).collect();
    let is_wanted = |uuid| wanted.iter().any(|(wanted, _)| *wanted == uuid);
    let is_ours = |mapper: &Mapper| is_wanted(mapper.uuid) || facts.membership.disks.contains_key(&mapper.uuid);
    let is_fit = |mapper: &Mapper| mapper.is_live() && mapper.read_only == access.read_only;

    let unfit = facts.mappers.iter().filter(|mapper| is_ours(mapper) && !is_fit(mapper));
    let mut steps: Vec<_> = unfit.map(|mapper| Step::Mapper(MapperStep::Close(mapper.name.clone()))).collect();
    let (mut open, mut openings) = (Vec::new(), Vec::new());
    for (uuid, name) in &wanted {
        match (facts.mappers.iter().find(|mapper| mapper.uuid == *uuid && is_fit(mapper)), facts.disk(*uuid)) {
            (Some(mapper), _) => open.push(mapper),
            (None, Some(disk)) => {
                let place = Place { name: name.clone(), uuid: *uuid, path: disk.path.clone() };
                openings.push(opening(facts, place, name.label(), access.read_only)?);
            }
            (None, None) => {}
        }
    }

    let lineup = if openings.is_empty() {
        Lineup::seen(facts, &open)?
    } else {
        Lineup::expected(facts, &transit, &wanted, &admission)
    };
    let attendance = lineup.attendance(facts);
    let faults = lineup.faults(facts, &admission, &attendance);
    if lineup.short > 1 && !access.read_only {
        return Err(too_many_gone(&faults));
    }
    if lineup.short > 0 && !(access.allow_degraded || access.read_only || access.keep.is_some()) {
        return Err(not_whole(facts, &admission, &attendance, &faults, opener));
    }

    // The key is proved by opening before any token is written.
    steps.extend((!openings.is_empty()).then_some(Step::Mapper(MapperStep::Open(openings))));
    if !access.read_only && !facts.membership.is_empty() {
        steps.extend(put_on_record(facts, &admission, &attendance));
    }
    // Whatever has been rebuilt on a disk that is away is stale from this mount on.
    if !access.read_only && transit.rebuilding.is_some_and(|uuid| !is_wanted(uuid)) {
        steps.push(Step::State(StateStep::Retract(Milestone::StaleCopyDiscarded)));
    }
    // btrfs takes every device of the filesystem that it has seen, named in the mount options or not.
    let intrudes = |mapper: &&Mapper| {
        let same_filesystem = mapper.superblock.is_some_and(|superblock| Some(superblock.fsid) == lineup.fsid);
        lineup.outrun_targets.contains(&mapper.name)
            || (!is_wanted(mapper.uuid) && if is_ours(mapper) { is_fit(mapper) } else { same_filesystem })
    };
    steps.extend(
        facts.mappers.iter().filter(intrudes).map(|mapper| Step::Mapper(MapperStep::Close(mapper.name.clone()))),
    );
    steps.push(Step::Mount(MountStep::Mount(Mounting {
        mappers: lineup.mappers.iter().map(|(_, name)| name.clone()).collect(),
        degraded: lineup.short > 0,
        may_lack_target: lineup.may_lack_target(journalled),
        replace_target: lineup.replace_target,
        read_only: access.read_only,
        salvage: lineup.short > 1,
    })));
    let warnings = warnings(facts, access, &admission, lineup.short, &faults);
    Ok(Plan { steps, warnings, sacrifice: admission.sacrifice.filter(|_| !access.read_only) })
}

fn put_on_record(facts: &Facts, admission: &Admission, attendance: &Attendance) -> Vec<Step> {
    let mut wanted = admission.membership.clone();
    attendance.note_in(&mut wanted, facts);
    if admission.overruled.is_empty() {
        let whole = attendance.absent.is_empty() && !attendance.unknown_absent;
        return if whole {
            Vec::new()
        } else {
            records::write(facts, &wanted, attendance, Rewrite::Absences).into_steps()
        };
    }
    let everyone = Attendance { present: admission.overruled.clone(), ..attendance.clone() };
    let mut steps = records::write(facts, &wanted, &everyone, Rewrite::Everything).into_steps();
    // The disks that stay are written first: a crash in between leaves the choice open, and never unrecorded.
    steps.sort_by_key(|step| !matches!(step, Step::Disk(DiskStep::WriteToken { disk, .. }) if admission.admitted.contains(&disk.uuid)));
    steps
}

fn not_whole(facts: &Facts, admission: &Admission, attendance: &Attendance, faults: &str, opener: Opener) -> Refusal {
    let standings = facts.standings();
    let absent =
        attendance.absent.first().and_then(|uuid| Some((admission.membership.disks.get(uuid)?, standings.get(uuid)?)));
    let absent = match absent {
        Some((member, Standing::Stale(_) | Standing::Offline)) => AbsentDisk::Stale(member.name.clone()),
        Some((member, Standing::DamagedHeader)) => {
            AbsentDisk::DamagedHeader { name: member.name.clone(), device: member.hardware.by_id.clone() }
        }
        Some((member, Standing::ForeignHeader)) => AbsentDisk::ForeignHeader(member.name.clone()),
        Some((_, Standing::Duplicate)) => AbsentDisk::Duplicate,
        Some((member, _)) => AbsentDisk::Missing(member.name.clone()),
        None => AbsentDisk::Unlisted,
    };
    let risk = "Without it the pool has no redundancy: one more failure loses data.";
    Refusal::degraded(
        format!("refusing to mount the pool degraded:\n{faults}\n{risk}"),
        MountRemedy::MakeWholeOrGoDegraded { absent, opener },
    )
}

fn warnings(facts: &Facts, access: &Access, admission: &Admission, short: usize, faults: &str) -> Vec<String> {
    let stale = facts.stale();
    let old = list(
        admission.admitted.iter().filter(|uuid| stale.contains_key(uuid)).map(|uuid| facts.membership.name_of(*uuid)),
    );
    let cautions = [
        (short == 1 && !access.read_only, format!("the pool is degraded, with no redundancy:\n{faults}")),
        (short == 1 && access.read_only, format!("reading without a disk:\n{faults}")),
        (short > 1, format!("more disks are gone than RAID1 survives, so some files cannot be read:\n{faults}")),
        (
            access.read_only && !old.is_empty(),
            format!("the pool has gone on without {old}, so what is read may be old"),
        ),
    ];
    cautions.into_iter().filter(|(applies, _)| *applies).map(|(_, caution)| caution).collect()
}

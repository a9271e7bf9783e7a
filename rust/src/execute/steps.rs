//! Taking one step.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use super::{Executor, begin_changing, lock};
use crate::model::{Content, Facts, Intent, Mapper, NewDisk, Refusal};
use crate::plan::{Mounting, Place, Risk, Step};
use crate::state::{acks, backups, journal, membership};
use crate::system::tool::{self, Tool};
use crate::system::{block, device_mapper, luks, mount_point};

/// cryptsetup's exit code for a device that is in use.
const BUSY: i32 = 5;
/// udev holds a device open for a moment after each write to it.
const CLOSE_PATIENCE: Duration = Duration::from_secs(5);

impl Executor<'_> {
    pub(super) fn perform(&mut self, step: &Step, facts: &Facts) -> Result<()> {
        announce(step);
        let config = self.config;
        let mount: &Path = &config.mount_point;
        match step {
            Step::Wipe { new, path } | Step::Format { new, path, .. } => require_unchanged(new, path)?,
            Step::Enroll { disk, .. } | Step::DiscardStale { disk, .. } => require_identity(disk)?,
            Step::ClearTarget(mapper) | Step::AddDevice(mapper) | Step::Replace { mapper, .. } => {
                require_same_mappers(std::slice::from_ref(mapper), facts)?;
            }
            Step::MakeFilesystem(mappers) => require_same_mappers(mappers, facts)?,
            _ => {}
        }
        match step {
            Step::Open(openings) => self.open(openings)?,
            Step::Mount(mounting) => {
                mount_pool(mounting, mount).map_err(|error| with_rescue_advice(error, mounting, facts))?;
                self.online.follow_new_mount(config);
            }
            Step::ForgetAcks { disks, devids } => {
                let joined = disks.iter().filter_map(|uuid| Some(facts.pool()?.device_of(*uuid)?.devid));
                let forgotten = acks::forget(&joined.chain(devids.iter().copied()).collect::<Vec<_>>());
                // An old baseline could hide a new disk's errors; one left for a departed disk hides nothing.
                match self.journal.as_ref().map(|journal| &journal.intent) {
                    Some(Intent::Create { .. } | Intent::Add { .. }) => forgotten?,
                    _ => forgotten.unwrap_or_else(|error| warning!("{error:#}")),
                }
            }
            Step::Retract(milestone) => {
                let journal = self.journal.as_mut().context("there is no journal")?;
                journal.reached.remove(milestone);
                journal::save(journal)?;
            }
            _ if step.risk() == Risk::Long => self.take_long_step(step, facts)?,
            _ if step.needs_passphrase() => {
                begin_changing();
                feed(&step.commands(mount), self.key()?.expose())?;
            }
            _ => perform_alone(step, mount)?,
        }
        if let (Some(milestone), Some(journal)) = (step.milestone(), &mut self.journal) {
            journal.reached.insert(milestone);
            journal::save(journal)?;
        }
        Ok(())
    }
}

pub(super) fn announce(step: &Step) {
    note!("- {step}");
}

/// The steps that need neither a key nor a journal.
pub(super) fn perform_alone(step: &Step, mount: &Path) -> Result<()> {
    begin_changing();
    let commands = step.commands(mount);
    match step {
        Step::Record { disk, record, .. } => {
            require_identity(disk)?;
            feed(&commands, record.to_token().as_bytes()).map_err(|error| {
                let problem =
                    format!("{error:#}. Without that record, disks used apart could later be mounted together");
                Refusal::new(problem, format!("check {}. `braid unlock --read-only` needs no write.", disk.name)).into()
            })
        }
        Step::BackUp(disk) => backups::refresh(&disk.name, disk.uuid, || feed(&commands, &[])),
        Step::SaveMembers(members) => membership::save(members),
        Step::ForgetAllAcks => acks::forget_all(),
        Step::Close(mapper) => close(mapper),
        _ => feed(&commands, &[]),
    }
}

fn feed(commands: &[Tool], input: &[u8]) -> Result<()> {
    commands.iter().try_for_each(|command| command.run_with(input).map(drop))
}

pub(super) fn close(mapper: &str) -> Result<()> {
    let started = Instant::now();
    loop {
        // The kernel may never have seen btrfs there.
        let _ = Step::forget(mapper).output();
        match Step::close(mapper).run() {
            Err(error) if tool::exit_code(&error) == Some(BUSY) && started.elapsed() < CLOSE_PATIENCE => {}
            Err(_) if device_mapper::remove_if_half_made(mapper) => return Ok(()),
            closed => return closed.map(drop),
        }
    }
}

fn mount_pool(mounting: &Mounting, mount: &Path) -> Result<()> {
    lock::seal_mount_point(mount)?;
    mounting.mappers.iter().chain(&mounting.replace_target).for_each(|name| device_mapper::await_path(name));
    let attempt = |mounting: &Mounting| mount_point::mount(&mounting.source(), mount, &mounting.options());
    match (attempt(mounting), mounting.fallback()) {
        (Err(_), Some(fallback)) => {
            if let Some(target) = &mounting.replace_target {
                let _ = Step::forget(target).output();
            }
            attempt(&fallback)
        }
        (mounted, _) => mounted,
    }
    .inspect(|()| begin_changing())
}

/// A disk that was left out as stale may hold what btrfs misses.
fn with_rescue_advice(error: anyhow::Error, mounting: &Mounting, facts: &Facts) -> anyhow::Error {
    let stale = facts.stale().into_keys().find(|uuid| facts.header(*uuid).is_some());
    let next = match stale.map(|uuid| facts.membership.name_of(uuid)) {
        _ if mounting.read_only && mounting.degraded => {
            "attach more of the disks. `btrfs restore` may copy files out.".into()
        }
        _ if mounting.read_only || !mounting.degraded => return error,
        Some(name) => format!("try `braid unlock --read-only`, and with the stale disk `--read-only --keep {name}`."),
        None => "attach the missing disk. If it is dead, try `braid unlock --read-only`.".into(),
    };
    Refusal::new(format!("{error:#}"), next).into()
}

fn require_unchanged(new: &NewDisk, path: &Path) -> Result<()> {
    let same_place = new.resembles(&block::whole_disk(path)?);
    ensure!(same_place, "{} is no longer the disk that was chosen", path.display());
    if let Err(fault) = new.check(&block::survey(path)?) {
        bail!("{} {fault}", path.display());
    }
    Ok(())
}

fn require_identity(disk: &Place) -> Result<()> {
    let is_same = matches!(luks::content(&disk.path), Content::Luks(header) if header.uuid == disk.uuid);
    ensure!(is_same, "{} is no longer {}", disk.path.display(), disk.name);
    Ok(())
}

fn require_same_mappers(names: &[String], facts: &Facts) -> Result<()> {
    names.iter().for_each(|name| device_mapper::await_path(name));
    let now = block::mappers()?;
    for name in names {
        let identity = |all: &[Mapper]| all.iter().find(|one| one.name == *name && one.is_live()).map(|one| one.uuid);
        let planned = identity(&facts.mappers).with_context(|| format!("{name} is not open"))?;
        ensure!(identity(&now) == Some(planned), "the disk behind {name} is gone");
    }
    Ok(())
}

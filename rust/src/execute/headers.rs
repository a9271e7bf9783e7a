//! Exporting the header backups, and restoring one.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::dialog::{KeyRequest, Outcome};
use super::executor::Executor;
use super::keys::tell_gaps;
use super::steps::progress::stop_if_asked;
use crate::model::text::list;
use crate::model::{Command, DiskName, Facts, KeyRemedy, Refusal, Remedy, paths};
use crate::plan::headers::{self, Restoration, RestoreRequest};
use crate::plan::{Plan, StateStep, Step};
use crate::state::{header_backups, journal};
use crate::system::block::{self, header_fit, key_trial, luks};
use crate::system::files;
use crate::system::mounting::mounts;
use crate::system::process::signals;

impl Executor<'_> {
    pub fn export_headers(&mut self, directory: &Path) -> Result<Outcome> {
        let directory = export_directory(directory, self.mount())?;
        let facts = self.facts()?;
        let members = facts.membership.by_name();
        let places = members
            .iter()
            .map(|(_, it)| headers::exported_path(&directory, &it.name));
        let existing = Vec::from_iter(places.filter(|to| to.exists()).map(|to| luks::stored(&to)));
        for (_, member) in &members {
            require_copy_to_agree(&member.name, &directory)?;
        }
        let mut plan = headers::export(&facts, &directory, &existing)?;
        let device = |path: &Path| Some(path.ancestors().find_map(|it| it.metadata().ok())?.dev());
        plan.warnings.extend(
            (device(&directory) == device(&paths::header_backups())).then(|| {
                format!(
                    "{} is on the same disk as the backups: copy it elsewhere.",
                    directory.display()
                )
            }),
        );
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&[], &plan));
        }
        self.warn(&plan.warnings);
        if plan.data_loss_warning.is_some() {
            self.confirm(plan.data_loss_warning.as_slice())?;
        }
        files::make_directory(&directory, 0o700)?;
        self.take_each(&plan, &facts)?;

        let is_exported = |name: &DiskName| {
            (plan.steps.iter()).any(|step| matches!(step, Step::State(StateStep::ExportHeader { name: it, .. }) if it == name))
        };
        let lacking = list(
            members
                .iter()
                .map(|(_, it)| &it.name)
                .filter(|name| !is_exported(name)),
        );
        if !lacking.is_empty() {
            let problem = format!("the others are copied, but there is no backup of {lacking}");
            return Err(Refusal::new(problem, Remedy::Run(Command::Doctor, "says why")).into());
        }
        for name in header_backups::rejected() {
            warning!(
                "a key slot of {name} differs from its backup's, and the backup is copied. `braid \
                 key verify` tells which of them opens."
            );
        }
        Ok(Outcome::Done)
    }

    /// `from` is braid's own backup unless given, and `disk` is wherever the member is or was.
    pub fn restore_header(
        &mut self,
        name: &DiskName,
        from: Option<&Path>,
        disk: Option<&Path>,
    ) -> Result<Outcome> {
        let (facts, unfinished) = (self.facts()?, journal::load().unwrap_or_default());
        let own_backup = luks::stored(&paths::header_backup(name));
        let from = from.map_or_else(|| own_backup.clone(), luks::stored);
        let mut disk = disk.map(block::disk_or_partition).transpose()?;
        disk.iter_mut()
            .for_each(|disk| disk.content = luks::content(&disk.path));
        let restoration = headers::restore(
            &facts,
            &RestoreRequest {
                name,
                from: &from,
                own_backup: own_backup.header.as_ref(),
                disk: disk.as_ref(),
                unfinished: unfinished.as_ref().map(|journal| &journal.intent),
            },
        )?;
        if self.dialog.is_dry_run() {
            return Ok(self.preview(&restoration.summary, &restoration.plan));
        }
        self.warn(&restoration.plan.warnings);
        self.confirm(&restoration.summary)?;
        self.ask_for_key(KeyRequest::AnyKey)?;
        self.require_backup_to_fit(name, &from.path, &restoration)?;
        let is_same = luks::stored(&from.path) == from;
        ensure!(
            is_same,
            "{} has changed since it was checked",
            from.path.display()
        );

        self.take_each(&restoration.plan, &facts)?;
        let opens = key_trial::opens(&restoration.target.path, self.key()?)?;
        ensure!(
            opens,
            "the header was written, but {name} does not open: the disk may be failing"
        );
        tell_gaps(&self.facts()?);
        Ok(Outcome::Done)
    }

    fn require_backup_to_fit(
        &self,
        name: &DiskName,
        from: &Path,
        restoration: &Restoration,
    ) -> Result<()> {
        let (key, target) = (self.key()?, &restoration.target);
        if !key_trial::opens(from, key)? {
            return Err(Refusal::new(
                format!("the {} does not open {}", key.kind(), from.display()),
                KeyRemedy::GiveKeyOfItsDay(name.clone()),
            )
            .into());
        }
        let data_offset = restoration.backup.data_offset;
        if restoration.is_known_to_fit
            || header_fit::decrypts(from, data_offset, &target.path, key)?
        {
            return Ok(());
        }
        let problem = format!(
            "{} does not decrypt the data on {}",
            from.display(),
            target.hardware
        );
        Err(Refusal::new(problem, KeyRemedy::FindDiskOrReplace(name.clone())).into())
    }

    /// For a plan whose result no later plan could see.
    fn take_each(&mut self, plan: &Plan, facts: &Facts) -> Result<()> {
        signals::defer()?;
        stop_if_asked()?;
        plan.steps.iter().try_for_each(|step| {
            self.perform(step, facts)
                .with_context(|| format!("could not {step}"))
        })
    }
}

/// The copy that is there may be the last whole one.
fn require_copy_to_agree(name: &DiskName, directory: &Path) -> Result<(), Refusal> {
    let copy = headers::exported_path(directory, name);
    let is_header = luks::stored(&copy).header.is_some();
    let compare = || luks::compare_keys(&copy, &paths::header_backup(name)).ok();
    if !is_header || compare() != Some(luks::KeyChange::SlotDiffers) {
        return Ok(());
    }
    let problem = format!(
        "a key slot in {} differs from the same slot in braid's backup, so one of them is damaged",
        copy.display()
    );
    Err(Refusal::new(problem, KeyRemedy::TestBackupAndKeepCopy))
}

/// Its whole path. Its parent has to exist, which a stick that is not mounted rarely has.
fn export_directory(directory: &Path, mount: &Path) -> Result<PathBuf> {
    let whole = std::path::absolute(directory)?;
    let real = match (whole.canonicalize(), whole.parent().zip(whole.file_name())) {
        (Err(_), Some((parent, name))) => parent.canonicalize().map(|parent| parent.join(name)),
        (real, _) => real,
    };
    let real = real.with_context(|| format!("cannot use the directory {}", directory.display()))?;
    ensure!(
        real.is_dir() || !real.exists(),
        "{} is not a directory",
        directory.display()
    );
    let fault = if real.starts_with(mounts::resolve(mount)) {
        "is on the pool, which cannot be read when a header is needed"
    } else if real.starts_with(paths::STATE_DIRECTORY) {
        "is braid's own"
    } else {
        return Ok(real);
    };
    let problem = format!("{} {fault}", directory.display());
    Err(Refusal::by_hand(problem, "mount a USB stick, and give a directory on it.").into())
}

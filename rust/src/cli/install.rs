//! `braid install` and `braid uninstall`, for systemd hosts other than NixOS.

use std::path::Path;

use anyhow::{Context as _, Result, bail};

use super::setup::{Setup, SetupError, absolute_config_path, this_binary};
use crate::alert;
use crate::config::Config;
use crate::generate::install::{self, Change, ROOT};
use crate::generate::{self, diff, units};
use crate::model::text::{count, shell_word};
use crate::model::{Refusal, SetupRemedy};
use crate::system::files;
use crate::system::mounting::mounts;

/// What `install` writes where there is no configuration, and the only one that `uninstall`
/// removes.
const FIRST_CONFIG: &str = "{\n  \"systemd_lifecycle\": true\n}\n";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Show the changes and make none
    #[arg(long)]
    dry_run: bool,
    /// Do not ask for confirmation
    #[arg(long)]
    yes: bool,
}

pub fn install(args: &Args, setup: Setup) -> Result<()> {
    check_host(setup)?;
    let config_path = absolute_config_path(setup.config_file)?;
    let first_time = !config_path.is_symlink() && !config_path.try_exists()?;
    let config = if first_time {
        Config::parse(FIRST_CONFIG.as_bytes())?
    } else {
        setup.config()?
    };
    if !config.systemd_lifecycle {
        bail!(Refusal::new(
            format!(
                "{} does not turn on systemd_lifecycle, so nothing was installed",
                config_path.display()
            ),
            SetupRemedy::TurnOnLifecycle,
        ));
    }
    let binary = this_binary()?;
    install::check_binary(&binary)?;

    let set =
        units::render(&units::Context::new(&config, &binary, &config_path, false)?.on_this_host())?;
    let changes = install::for_install(&set, &install::scan(Path::new(ROOT))?)?;
    let mut preview: String = changes.iter().map(Change::diff).collect();
    if first_time {
        preview += &diff(&config_path.to_string_lossy(), None, Some(FIRST_CONFIG));
    }
    if let Some(group) = install::missing_group(&config)? {
        preview += &format!("Create the group {group}.\n");
    }
    if !preview.is_empty() && !approved(args, &preview)? {
        return Ok(());
    }

    if !args.dry_run {
        if first_time {
            generate::write(&config_path, FIRST_CONFIG)?;
        }
        // With no file to change, this still finishes a run that was interrupted after its last
        // write. A pool that is open for rescue gets no scrub and no consumers.
        let in_service = pool_mount(&config)?.is_some_and(|mount| !mount.read_only);
        let failures = install::install(&config, &set, &changes, in_service).context(
            "the installation is incomplete; run `braid install` again once this is fixed",
        )?;
        warn_about(&failures);
    }
    for destination in alert::mail::statuses(&config) {
        if let Some(fault) = destination.setup_fault {
            warning!("messages will not reach {}: {fault}", destination.name);
        }
    }
    match changes.len() {
        0 => out!("braid's units are up to date."),
        changed => out!(
            "braid's units are installed: {} changed.",
            count(changed, "file")
        ),
    }
    Ok(())
}

pub fn uninstall(args: &Args, setup: Setup) -> Result<()> {
    check_host(setup)?;
    let found = install::scan(Path::new(ROOT))?;
    let (changes, edited) = install::for_uninstall(&found);
    for path in edited {
        warning!("{ROOT}/{path} was edited after braid wrote it, so it stays");
    }
    if changes.is_empty() {
        out!("braid's units are not installed.");
        return Ok(());
    }

    // A broken configuration is no reason to keep the units.
    let config = setup.config().ok();
    let config_path = absolute_config_path(setup.config_file)?;
    let config_is_ours =
        files::read_optional(&config_path).is_ok_and(|text| text == Some(FIRST_CONFIG.into()));
    let mut preview: String = changes.iter().map(Change::diff).collect();
    if config_is_ours {
        preview += &diff(&config_path.to_string_lossy(), Some(FIRST_CONFIG), None);
    }
    if !approved(args, &preview)? {
        return Ok(());
    }

    warn_about(&install::uninstall(&changes)?);
    if config_is_ours {
        files::remove(&config_path)?;
    } else if config
        .as_ref()
        .is_some_and(|config| config.systemd_lifecycle)
    {
        note!(
            "To use braid without its units, set systemd_lifecycle to false in {}.",
            config_path.display()
        );
    }
    if let Some(config) = &config {
        tell_what_is_left(config)?;
    }
    out!(
        "braid's units are uninstalled: {} removed. The pool and its state were not touched.",
        count(changes.len(), "generated file")
    );
    Ok(())
}

fn tell_what_is_left(config: &Config) -> Result<()> {
    if pool_mount(config)?.is_some() {
        warning!(
            "the pool is still unlocked, and a shutdown no longer locks it: run `braid lock` first"
        );
    }
    note!(
        "`chattr -i {}` frees the mount point once the pool is locked.",
        shell_word(config.mount_point.as_str())
    );
    Ok(())
}

fn check_host(setup: Setup) -> Result<()> {
    if Path::new("/etc/NIXOS").exists() {
        bail!(Refusal::new(
            "on NixOS the units come from braid's module, so nothing was changed",
            SetupRemedy::UseNixosModule,
        ));
    }
    if !Path::new("/run/systemd/system").is_dir() {
        bail!(SetupError(anyhow::anyhow!(
            "this host does not run systemd, so nothing was changed"
        )));
    }
    setup.require_root()
}

/// Shows the changes. False for a dry run; an error unless the user agrees.
fn approved(args: &Args, preview: &str) -> Result<bool> {
    out!("{}", preview.trim_end());
    if !args.dry_run && !args.yes {
        super::dialog::require_yes(std::io::stdin()).context("nothing was changed")?;
    }
    Ok(!args.dry_run)
}

fn pool_mount(config: &Config) -> Result<Option<mounts::Mount>> {
    Ok(mounts::at(&config.mount_point)?.filter(|mount| mount.fstype == "btrfs"))
}

fn warn_about(failures: &[anyhow::Error]) {
    failures.iter().for_each(|failure| warning!("{failure:#}"));
}

//! `braid generate`: prints, writes or checks what is derived from the code and the configuration.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Subcommand;

use super::setup::{Setup, absolute_config_path, this_binary};
use crate::generate::{self, File, autosuspend, completions, docs, man, schema, units};
use crate::system::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "Exits 1 when --check finds a difference.")]
pub struct Args {
    #[command(subcommand)]
    what: What,
    /// Write to this directory (for `schema`, `autosuspend` and `alert-rules`, this file) instead of printing
    #[arg(long, global = true, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Compare with what --out would write there, and print the difference
    #[arg(long, global = true, value_name = "PATH", conflicts_with = "out")]
    check: Option<PathBuf>,
}

#[derive(Debug, Subcommand)]
enum What {
    /// The JSON Schema of the configuration
    Schema,
    /// The systemd units, udev rules and other files for the configuration, laid out as in /etc
    Units {
        /// The braid that the units run [default: this one]
        #[arg(long, value_name = "PATH")]
        binary: Option<PathBuf>,
        /// The configuration file that the units name [default: the one that is read]
        #[arg(long, value_name = "PATH")]
        config_path: Option<PathBuf>,
        /// Leave out what the NixOS module sets through NixOS options
        #[arg(long)]
        nixos: bool,
    },
    /// The autosuspend settings that the NixOS module fills in
    Autosuspend,
    /// Prometheus alert rules for what `braid metrics` prints
    AlertRules,
    /// The reference pages of the manual
    Docs,
    /// A man page for each command
    Man,
    /// Completions for bash, zsh and fish
    Completions,
}

/// `cli` is the definition of the whole command line.
pub fn run(args: &Args, setup: Setup, cli: clap::Command) -> Result<()> {
    let files = match &args.what {
        What::Schema => vec![schema::render()?],
        What::Autosuspend => vec![autosuspend::for_nixos()?],
        What::AlertRules => vec![generate::alert_rules()],
        What::Docs => docs::render(cli)?,
        What::Man => man::render(cli)?,
        What::Completions => completions::render(&cli)?,
        What::Units {
            binary,
            config_path,
            nixos,
        } => {
            let binary = binary.clone().map_or_else(this_binary, Ok)?;
            let config_path = absolute_config_path(config_path.as_deref().or(setup.config_file))?;
            units::render(
                &units::Context::new(&setup.config()?, &binary, &config_path, *nixos)?
                    .on_this_host(),
            )?
            .into_files()
        }
    };
    let place = |base: &Path, file: &File| match args.what {
        What::Schema | What::Autosuspend | What::AlertRules => base.to_path_buf(),
        _ => base.join(&file.path),
    };
    match (&args.out, &args.check) {
        (Some(base), _) => files
            .iter()
            .try_for_each(|file| generate::write(&place(base, file), &file.text)),
        (_, Some(base)) => check(files.iter().map(|file| (place(base, file), file))),
        _ => {
            for file in &files {
                if files.len() > 1 {
                    out!("==> {} <==", file.path);
                }
                output::verbatim(file.text.trim_end().into());
            }
            Ok(())
        }
    }
}

fn check<'a>(files: impl Iterator<Item = (PathBuf, &'a File)>) -> Result<()> {
    let mut drifted = 0;
    for (path, file) in files {
        let found = generate::read(&path)?;
        if found.as_ref() != Some(&file.text) {
            out!(
                "{}",
                generate::diff(&path.to_string_lossy(), found.as_deref(), Some(&file.text))
                    .trim_end()
            );
            drifted += 1;
        }
    }
    if drifted > 0 {
        bail!(
            "out of date: {drifted} of the generated files. Run the same command with --out \
             instead of --check"
        );
    }
    Ok(())
}

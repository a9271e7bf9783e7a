//! The set of files that make braid part of a systemd host, and what a template can see.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Result, bail};
use askama::Template;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{File, escape};
use crate::config::Config;
use crate::power::Servers;

pub const UNIT_DIR: &str = "systemd/system";
pub(super) const MULTI_USER: &str = "multi-user.target";
pub(super) const TIMERS: &str = "timers.target";

/// What the templates see, by field name.
pub struct Context<'a> {
    pub config: &'a Config,
    /// NixOS configures smartd and autosuspend through its own options, so it gets no files for
    /// them.
    pub nixos: bool,
    /// `BINARY --config FILE`, ready for an `Exec...=` line.
    pub braid: String,
    /// The mount point, ready for a condition.
    pub mount_point: String,
    /// The mount point, ready for an `Exec...=` line.
    pub mount_arg: String,
    /// Not escaped.
    pub binary: &'a str,
    /// Not escaped.
    pub config_path: &'a str,
    pub servers: Servers,
}

impl<'a> Context<'a> {
    pub fn new(
        config: &'a Config,
        binary: &'a Path,
        config_path: &'a Path,
        nixos: bool,
    ) -> Result<Self> {
        let (binary, config_path) = (nameable(binary)?, nameable(config_path)?);
        Ok(Self {
            config,
            nixos,
            braid: format!(
                "{} --config {}",
                escape::exec_arg(binary),
                escape::exec_arg(config_path)
            ),
            mount_point: escape::specifiers(config.mount_point.as_str()),
            mount_arg: escape::exec_arg(config.mount_point.as_str()),
            binary,
            config_path,
            servers: Servers::default(),
        })
    }

    /// It changes the fan's unit when its settings change, since it reads those only as it starts.
    pub fn fan_checksum(&self) -> String {
        checksum(&json!(self.config.fan_control).to_string())
    }

    /// It changes a unit when the folders change, so that `braid install` has something to do.
    pub fn layout_checksum(&self) -> String {
        let config = self.config;
        checksum(&json!([config.folders, config.compression, config.pool_access_group]).to_string())
    }

    /// It changes NUT's units when their settings change, since they read those only as they start.
    pub fn ups_checksum(&self) -> String {
        checksum(&json!(self.config.ups).to_string())
    }

    /// Adds what has to be looked up on the machine that the files are for.
    pub fn on_this_host(self) -> Self {
        Self {
            servers: Servers::on_this_host(),
            ..self
        }
    }
}

fn nameable(path: &Path) -> Result<&str> {
    match path.to_str() {
        Some(text)
            if path.is_absolute()
                && !text.contains(|c: char| c.is_control() || "\"'\\$".contains(c)) =>
        {
            Ok(text)
        }
        _ => {
            bail!("a unit cannot name {path:?}: use an absolute path with no quote, backslash or $")
        }
    }
}

/// `template!(context, "NAME")` renders `units/NAME` to a `Result<File>` whose path is `NAME`.
macro_rules! template {
    ($context:expr, $name:literal) => {{
        #[derive(askama::Template)]
        #[template(path = $name, escape = "none")]
        struct Rendering<'a>(&'a $crate::generate::set::Context<'a>);

        impl<'a> std::ops::Deref for Rendering<'a> {
            type Target = $crate::generate::set::Context<'a>;

            fn deref(&self) -> &Self::Target {
                self.0
            }
        }

        askama::Template::render(&Rendering($context)).map(|text| $crate::generate::File {
            path: $name.into(),
            text,
        })
    }};
}
pub(super) use template;

/// One file, by its path below `/etc` (or below a Nix package's `lib`), and what to do once it is
/// in place.
#[derive(Debug)]
pub struct Entry {
    pub file: File,
    /// The unit that this file is, or is a drop-in for.
    pub unit: Option<String>,
    pub wanted_by: Vec<&'static str>,
    /// Another program's service, which has to read its settings again when this file changes or
    /// goes.
    pub read_by: Option<&'static str>,
    pub boot_only: bool,
    pub stop_on_removal: bool,
}

impl Entry {
    /// The unit that this file defines, unless it is a drop-in or no unit at all.
    pub fn own_unit(&self) -> Option<&str> {
        unit_at(&self.file.path)
    }

    /// Starts this file's unit whenever `unit` starts. `braid install` starts it at once if `unit`
    /// is active.
    pub fn wanted_by(&mut self, unit: &'static str) -> &mut Self {
        self.wanted_by.push(unit);
        self
    }

    /// Makes `braid install` reload or restart `service`, if it runs, after changing this file.
    pub fn read_by(&mut self, service: &'static str) -> &mut Self {
        self.read_by = Some(service);
        self
    }

    /// Keeps `braid install` from starting this unit: it waits for the next boot.
    pub fn boot_only(&mut self) -> &mut Self {
        self.boot_only = true;
        self
    }

    /// For a drop-in without which its unit should not go on running. braid's own units always stop
    /// when removed.
    pub fn stop_on_removal(&mut self) -> &mut Self {
        self.stop_on_removal = true;
        self
    }
}

#[derive(Debug, Default)]
pub struct Set {
    pub entries: Vec<Entry>,
}

impl Set {
    /// A unit, named after its template.
    pub fn unit(&mut self, file: File) -> &mut Entry {
        self.add(
            format!("{UNIT_DIR}/{}", file.path),
            file.text,
            Some(file.path),
        )
    }

    /// A drop-in for a unit that is not braid's.
    pub fn drop_in(&mut self, unit: &str, file: File) -> &mut Entry {
        self.add(
            format!("{UNIT_DIR}/{unit}.d/braid-{}", file.path),
            file.text,
            Some(unit.into()),
        )
    }

    /// Any other file that takes `#` comments. `path` is below one of `install::DIRECTORIES` and
    /// has "braid" in it.
    pub fn file(&mut self, path: &str, file: File) -> &mut Entry {
        self.add(path.into(), file.text, None)
    }

    fn add(&mut self, path: String, body: String, unit: Option<String>) -> &mut Entry {
        let file = File {
            path,
            text: stamp(&format!("{}\n", body.trim_end())),
        };
        self.entries.retain(|entry| entry.file.path != file.path);
        self.entries.push_mut(Entry {
            file,
            unit,
            wanted_by: Vec::new(),
            read_by: None,
            boot_only: false,
            stop_on_removal: false,
        })
    }

    /// Writes each `wanted_by` as a drop-in. Unlike links in a `.wants` directory, NixOS takes
    /// these from a package.
    pub fn link(&mut self) -> Result<()> {
        #[derive(Template)]
        #[template(path = "wants.conf", escape = "none")]
        struct Wants {
            wanted: BTreeSet<String>,
        }

        let mut wants: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
        for entry in &self.entries {
            for wanter in &entry.wanted_by {
                wants.entry(wanter).or_default().extend(entry.unit.clone());
            }
        }
        for (wanter, wanted) in wants {
            self.drop_in(
                wanter,
                File {
                    path: "wants.conf".into(),
                    text: Wants { wanted }.render()?,
                },
            );
        }
        Ok(())
    }

    pub fn into_files(self) -> Vec<File> {
        self.entries.into_iter().map(|entry| entry.file).collect()
    }
}

/// The unit that the file at this path below `/etc` defines.
pub fn unit_at(path: &str) -> Option<&str> {
    path.strip_prefix(UNIT_DIR)?
        .strip_prefix('/')
        .filter(|name| !name.contains('/'))
}

/// Earlier versions' files are recognised by this line, so it never changes.
const STAMP: &str = "# Generated by braid; do not edit. Checksum: ";

/// The checksum lets `braid install` tell its own files from edited ones without keeping a list of
/// them.
fn stamp(body: &str) -> String {
    format!("{STAMP}{}\n{body}", checksum(body))
}

fn checksum(text: &str) -> String {
    let digest = Sha256::digest(text);
    digest
        .iter()
        .take(8)
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Generated,
    Edited,
    Foreign,
}

pub fn origin(text: &str) -> Origin {
    match text.starts_with(STAMP) {
        true if stamp(body(text)) == text => Origin::Generated,
        true => Origin::Edited,
        false => Origin::Foreign,
    }
}

/// A generated file without its first line.
pub fn body(text: &str) -> &str {
    text.split_once('\n').map_or("", |(_, body)| body)
}

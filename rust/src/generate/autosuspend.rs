//! The autosuspend daemon's settings: a file for `braid install`, and the same text as JSON for the
//! NixOS module.

use anyhow::{Context as _, Result};
use askama::Template;
use serde_json::{Value, json};

use super::File;
use super::units::Context;
use crate::config;
use crate::model::text::shell_word;

/// autosuspend looks this often, unless the idle time is shorter still. `nix/auto-suspend.nix` has
/// the same number.
const INTERVAL_SECS: u64 = 30;

/// Values are text so that they can be placeholders.
#[derive(Template)]
#[template(path = "autosuspend.conf", escape = "none")]
struct Settings {
    braid: String,

    interval: String,
    idle_time: String,
    ssh_ports: String,
    smb: bool,
    nfs: bool,
}

/// The start of a shell command that runs braid for at most ten seconds, and kills it two seconds
/// later.
fn bounded_braid(timeout: &str, binary: &str, config_path: &str) -> String {
    format!("{timeout} -k 2 10 {binary} --config {config_path}")
}

pub fn settings(cx: &Context) -> Result<File> {
    let idle_time = cx.config.auto_suspend.idle_time;
    let settings = Settings {
        braid: bounded_braid(
            "/usr/bin/timeout",
            &shell_word(cx.binary),
            &shell_word(cx.config_path),
        ),

        interval: idle_time.min(INTERVAL_SECS).to_string(),
        idle_time: idle_time.to_string(),
        ssh_ports: cx
            .servers
            .ssh_ports
            .iter()
            .map(u16::to_string)
            .collect::<Vec<_>>()
            .join(","),
        smb: cx.servers.smb,
        nfs: cx.servers.nfs,
    };
    Ok(File {
        path: "autosuspend.conf".into(),
        text: settings.render()?,
    })
}

/// The contents of `nix/autosuspend.json`: every section, in the shape of NixOS'
/// `services.autosuspend`.
pub fn for_nixos() -> Result<File> {
    let settings = Settings {
        braid: bounded_braid("@timeout@", "@braid@", config::DEFAULT_PATH),

        interval: "@interval@".into(),
        idle_time: "@idle_time@".into(),
        ssh_ports: "@ssh_ports@".into(),
        smb: true,
        nfs: true,
    };
    let mut options = json!({});
    let mut section = &mut Value::Null;
    let text = settings.render()?;
    for line in text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        if let Some(title) = line
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'))
        {
            section = match title.split_once('.') {
                Some((kind, name)) => &mut options[format!("{kind}s")][name],
                None => &mut options["settings"],
            };
        } else {
            let (key, value) = line
                .split_once(" = ")
                .with_context(|| format!("{line:?} is not a setting"))?;
            section[key] = value.parse().map_or_else(|_| value.into(), Value::Bool);
        }
    }
    Ok(File {
        path: "autosuspend.json".into(),
        text: format!("{options:#}\n"),
    })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::config::Config;
    use crate::power::Servers;

    fn rendered(servers: Servers) -> String {
        let config = Config::default();
        let cx = Context::new(
            &config,
            Path::new("/opt/my tools/braid"),
            Path::new("/etc/b.json"),
            false,
        )
        .unwrap();
        settings(&Context { servers, ..cx }).unwrap().text
    }

    #[test]
    fn the_committed_rendering_is_current() {
        let (committed, current) = (
            include_str!("../../../nix/autosuspend.json"),
            for_nixos().unwrap().text,
        );
        let drift = crate::generate::diff("nix/autosuspend.json", Some(committed), Some(&current));
        assert!(
            drift.is_empty(),
            "{drift}\nrun `braid generate autosuspend --out nix/autosuspend.json`"
        );
    }

    #[test]
    fn the_timeout_is_inside_the_inversion_and_paths_are_quoted() {
        let text = rendered(Servers::default());
        let commands: Vec<&str> = text
            .lines()
            .filter_map(|line| line.strip_prefix("command = "))
            .collect();
        let bounded = "! /usr/bin/timeout -k 2 10 '/opt/my tools/braid' --config /etc/b.json";
        assert_eq!(
            commands,
            [
                format!("{bounded} idle"),
                format!("{bounded} wol-ready"),
                format!("{bounded} no-login")
            ]
        );
    }

    #[test]
    fn ssh_is_always_watched_and_file_servers_only_where_they_exist() {
        for (servers, expected) in [
            (Servers::default(), vec!["22"]),
            (
                Servers {
                    ssh_ports: [22, 2222].into(),
                    smb: true,
                    nfs: false,
                },
                vec!["22,2222", "139,445"],
            ),
            (
                Servers {
                    nfs: true,
                    ..Servers::default()
                },
                vec!["22", "2049"],
            ),
        ] {
            let text = rendered(servers);
            assert_eq!(
                text.lines()
                    .filter_map(|line| line.strip_prefix("ports = "))
                    .collect::<Vec<_>>(),
                expected
            );
        }
    }
}

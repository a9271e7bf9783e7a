//! Whatever a program or a configuration can be written against is listed in `interface.txt`, which
//! may only grow.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::CommandFactory;
use serde_json::{Value, json};
use strum::IntoEnumIterator;

use crate::cli::args::Cli;
use crate::config::{Backup, Config, Destination, Folder, Pwm};
use crate::doctor;
use crate::generate::units;
use crate::health::Alert;
use crate::health::examples::{alert, every_cause};
use crate::model::keys::KeyKind;
use crate::model::log;
use crate::model::snapshots::examples::snapshot;
use crate::model::snapshots::{Catalog, Series, Usage};
use crate::plan::messages::Message;
use crate::probe::snapshots::{Version, Versions};
use crate::report::examples::{THEN, all, named};
use crate::report::{self, Report, history, json, metrics};

/// The keys whose values are words that scripts compare.
const WORD_KEYS: [&str; 6] = ["status", "state", "type", "topic", "severity", "health"];

#[derive(Default)]
struct Interface(BTreeSet<String>);

impl Interface {
    fn add_command(&mut self, parent: &str, command: &clap::Command) {
        for name in std::iter::once(command.get_name()).chain(command.get_all_aliases()) {
            let path = format!("{parent} {name}");
            for argument in command.get_arguments().filter(|argument| {
                !["help", "config"].contains(&argument.get_id().as_str()) || name == "braid"
            }) {
                let word = argument
                    .get_long()
                    .map_or_else(|| argument.to_string(), |long| format!("--{long}"));
                let values = argument
                    .get_possible_values()
                    .into_iter()
                    .filter(|_| argument.get_action().takes_values());
                self.0
                    .extend(values.map(|value| format!("{path} {word} {}", value.get_name())));
                self.0.insert(format!("{path} {word}"));
            }
            command
                .get_subcommands()
                .filter(|below| below.get_name() != "help")
                .for_each(|below| self.add_command(&path, below));
            self.0.insert(path);
        }
    }

    fn add_keys(&mut self, path: &str, value: &Value) {
        match value {
            Value::Object(fields) => {
                for (key, value) in fields {
                    self.0.insert(format!("{path}.{key}"));
                    self.0.extend(
                        value
                            .as_str()
                            .filter(|_| WORD_KEYS.contains(&key.as_str()))
                            .map(|word| format!("{path}.{key} = {word}")),
                    );
                    self.add_keys(&format!("{path}.{key}"), value);
                }
            }
            Value::Array(items) => items
                .iter()
                .for_each(|item| self.add_keys(&format!("{path}[]"), item)),
            _ => {}
        }
    }

    fn add_log(&mut self) {
        for (kind, outcome) in log::Kind::iter()
            .cycle()
            .zip(log::Outcome::iter().cycle())
            .take(8)
        {
            let event = log::Event::new(kind, outcome, "").about("");
            for (name, value) in event.fields(Some("")) {
                self.0.insert(format!("journal field {name}"));
                if ["BRAID_EVENT", "BRAID_OUTCOME"].contains(&name) {
                    self.0.insert(format!("journal field {name} = {value}"));
                }
            }
        }
        let entry = log::Entry {
            at: THEN,
            r#type: log::Kind::Alert.to_string(),
            outcome: String::new(),
            subject: None,
            user: None,
            message: String::new(),
        };
        self.add_keys("log ", &report::log::json(&[entry]));
    }

    fn add_discovery(&mut self) {
        let mut facts = crate::model::examples::mounted(3);
        crate::model::examples::third_as_spare(&mut facts);
        let refusal = crate::model::Refusal::by_hand("", "");
        let json = report::discovery::json(&facts, &facts.membership, Err(&refusal), false);
        self.add_keys("discover ", &json);
    }

    fn add_history(&mut self) {
        let (mount, path) = (Path::new("/mnt"), PathBuf::from("photos"));
        let catalog = Catalog {
            subvolumes: Vec::new(),
            series: vec![Series {
                path: path.clone(),
                snapshots: vec![snapshot(1, 0)],
            }],
        };
        self.add_keys("snapshot-list ", &history::list_json(&catalog, mount, &[]));
        let version = Version {
            since: catalog.moments()[0],
            until: catalog.moments()[0],
            path: path.clone(),
            metadata: std::fs::metadata(".").unwrap(),
            is_current: true,
        };
        let versions = Versions {
            all: vec![version],
            exists_now: true,
        };
        self.add_keys(
            "versions ",
            &history::versions_json(&versions, mount, &path),
        );
        let usage = Usage {
            subvolumes: vec![(path, 0)],
            snapshots_alone: 0,
            metadata: 0,
        };
        let report = named("healthy");
        self.add_keys(
            "usage ",
            &history::usage_json(&usage, report.evidence.pool().unwrap()),
        );
    }

    fn add_backups(&mut self) {
        let settings = json!({"password_file": "/p", "keep": {}});
        let settings: Backup = serde_json::from_value(settings).unwrap();
        self.add_keys("config .backups.NAME", &json!(settings));
        for status in named("backups").evidence.backups {
            let shown = report::backups::detailed_json(&status, None, THEN);
            self.add_keys("backup-status ", &json!({"backups": [shown]}));
        }
        let versions = report::backups::versions_json(&[Default::default()], "/".as_ref(), true);
        self.add_keys("versions ", &versions);
    }

    /// `metric NAME{LABEL}`, for each label.
    fn add_metrics(&mut self, page: &str) {
        for sample in page.lines().filter(|line| !line.starts_with('#')) {
            let (name, labels) = sample.split_once(['{', ' ']).unwrap();
            self.0.insert(format!("metric {name}"));
            let keys = labels
                .split("\",")
                .filter_map(|label| Some(label.split_once("=\"")?.0));
            self.0
                .extend(keys.map(|key| format!("metric {name}{{{key}}}")));
        }
    }
}

fn current() -> BTreeSet<String> {
    let mut interface = Interface::default();
    let mut cli = Cli::command();
    cli.build();
    interface.add_command("command", &cli);
    interface.add_keys("config ", &json!(Config::default()));
    interface.add_keys("config .folders.NAME", &json!(Folder::default()));
    interface.add_history();
    interface.add_log();
    interface.add_discovery();
    interface.add_backups();
    let pwm: Pwm = serde_json::from_value(json!({"min_start": 0, "max_stop": 0})).unwrap();
    interface.add_keys("config .fan_control.pwm", &json!(pwm));
    let disks = report::drives::tests::one_of_each_role();
    interface.add_keys("disks ", &report::drives::json(&disks));
    (interface.0).extend(
        disks
            .iter()
            .map(|disk| format!("disks role {}", json!(disk.role))),
    );
    for transport in ["ntfy", "email", "webhook"] {
        let destination: Destination = serde_json::from_value(json!({"type": transport})).unwrap();
        interface.add_keys("config .monitor.notify.NAME", &json!(destination));
    }
    interface.0.extend(
        units::everything()
            .unwrap()
            .entries
            .iter()
            .filter_map(|entry| Some(format!("unit {}", entry.own_unit()?))),
    );

    for (_, report) in all() {
        interface.add_keys(
            "status ",
            &json::render(
                &Report {
                    alerts: Vec::new(),
                    ..report.clone()
                },
                None,
            ),
        );
        interface.add_metrics(&metrics::render(&report));
        let checks = doctor::check_pool(&report);
        interface.add_keys("doctor ", &doctor::json(&checks));
        interface.0.extend(
            checks
                .iter()
                .map(|check| format!("doctor .checks[].name = {}", check.name)),
        );
        if let Some(scrub) = report.evidence.last_scrub() {
            interface.add_keys(
                "scrub-status ",
                &json!(json::scrub_status(scrub, Some(THEN))),
            );
        }
    }
    let alerts: Vec<Alert> = every_cause().into_iter().map(alert).collect();
    for alert in &alerts {
        interface.add_keys(
            &format!("cause {} ", alert.cause.type_name()),
            &json!(alert),
        );
    }
    interface.add_keys(
        "status ",
        &json!({ "problems": json::render(&Report { alerts, ..named("healthy") }, None)["problems"] }),
    );
    let report = named("keys differ");
    let (facts, keys) = (&report.evidence.facts, &report.evidence.keys);
    interface.add_keys("key-list ", &report::keys::json(facts, keys));
    let kinds = KeyKind::iter().map(|kind| format!("key-list kind {}", json!(kind)));
    interface.0.extend(kinds);
    let message = Message::of("nas", &[], &[], THEN);
    interface.add_keys(
        "alert-command ",
        &serde_json::from_str(&message.json).unwrap(),
    );
    interface.0.extend(
        message
            .variables()
            .map(|(name, _)| format!("alert-command ${name}")),
    );
    interface.0
}

#[test]
fn the_released_interface_is_whole_and_every_addition_is_listed() {
    let listed: BTreeSet<_> = include_str!("interface.txt")
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(String::from)
        .collect();
    let current = current();
    let lines = |from: &BTreeSet<String>, without| {
        from.difference(without)
            .cloned()
            .collect::<Vec<_>>()
            .join("\n")
    };
    let (lost, new) = (lines(&listed, &current), lines(&current, &listed));
    assert!(
        lost.is_empty(),
        "these have been released, and have to keep working:\n{lost}"
    );
    assert!(
        new.is_empty(),
        "add these to src/cli/tests/interface.txt, which promises them for good:\n{new}"
    );
}

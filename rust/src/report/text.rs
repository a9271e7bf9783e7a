//! `status` for people. The verdict and the next action are each one line, so that `head` and
//! `tail` find them.

use console::{Style, style};

use super::gather::Report;
use super::layout::table;
use super::{backups, redundancy};
use crate::alert::BANNER;
use crate::health::{DiskRow, Operation, Severity};
use crate::model::smart::Health;
use crate::model::soundness::DamagedPaths;
use crate::model::text::{bytes, date, list, printable};
use crate::model::{ChunkKind, ErrorCounters, Pool};

impl Severity {
    pub fn style(self) -> Style {
        match self {
            Self::Fine => Style::new().green(),
            Self::Warning => Style::new().yellow(),
            Self::Critical => Style::new().red(),
        }
    }
}

pub fn render(report: &Report) -> String {
    let verdict = report.verdict();
    let mut problems = Vec::new();
    if !report.alerts.is_empty() {
        problems.push(
            Severity::Critical
                .style()
                .bold()
                .apply_to(BANNER)
                .to_string(),
        );
    }
    for finding in &verdict.problems {
        problems.push(format!(
            "{} {}",
            finding.severity.style().bold().apply_to("!"),
            finding.problem
        ));
        if verdict.problems.len() > 1 {
            problems.push(format!("  -> {}", finding.remedy));
        }
    }
    let figures = figures(report)
        .into_iter()
        .map(|figure| vec![style(figure.label).bold().to_string(), figure.value]);
    let sections = [
        vec![format!(
            "{}: {}.",
            verdict.severity.style().bold().apply_to(verdict.label),
            verdict.sentence
        )],
        problems,
        damaged_files(report),
        table(figures.collect()),
        disks(report),
        spares(report),
        smart(report),
        vec![format!(
            "{} {}",
            style("Next:").bold(),
            verdict.next_or_nothing()
        )],
    ];
    sections
        .iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.join("\n"))
        .collect::<Vec<_>>()
        .join("\n\n")
}

fn damaged_files(report: &Report) -> Vec<String> {
    const MOST_SHOWN: usize = 20;
    let DamagedPaths {
        files, doubtful, ..
    } = &report.evidence.damaged_paths;
    let more = files
        .len()
        .checked_sub(MOST_SHOWN + 1)
        .map(|rest| format!("and {} more, which `braid status --json` lists", rest + 1));
    titled(
        &["DAMAGED FILES"],
        files
            .iter()
            .take(MOST_SHOWN)
            .map(|path| {
                if doubtful.contains(path) {
                    format!("{path} (has no checksums, and may read wrong)")
                } else {
                    path.clone()
                }
            })
            .chain(more)
            .map(|line| vec![line])
            .collect(),
    )
}

/// A labelled line between the problems and the disks.
pub struct Figure {
    pub label: &'static str,
    pub value: String,
    /// For a bar, where there is room for one.
    pub percent: Option<u64>,
}

pub fn figures(report: &Report) -> Vec<Figure> {
    let mut figures = Vec::new();
    let mut add = |label, value: String, percent| {
        figures.push(Figure {
            label,
            value: printable(&value),
            percent,
        })
    };
    if let Some(Operation::Running(journal)) = &report.evidence.operation {
        add(
            "Operation",
            format!("{}, since {}", journal.intent, date(journal.started_at)),
            None,
        );
    }
    if let Some(progress) = &report.progress {
        add("Progress", progress.to_string(), Some(progress.percent()));
    }
    if let Some((pool, capacity)) = report.pool().zip(report.capacity()) {
        add(
            "Capacity",
            capacity.to_string(),
            Some(capacity.percent_used()),
        );
        if let Some(line) = redundancy::unusable_line(report) {
            add("Unusable", line, None);
        }
        add("Profile", profile_line(pool), None);
        if let Some(line) = redundancy::line(report) {
            add("Redundancy", line, None);
        }
        let scrub = report.evidence.last_scrub();
        let percent = scrub.and_then(|scrub| scrub.percent).map(u64::from);
        add(
            "Scrub",
            scrub.map_or_else(|| "unknown".into(), ToString::to_string),
            percent,
        );
    }
    if let Some(due) = report.next_scrub {
        add("Next scrub", date(due), None);
    }
    if report.is_unwatched {
        let line = "STOPPED: nothing checks the disks; `sudo braid doctor` says how to start it";
        add("Monitor", line.into(), None);
    }
    if let Some(record) = report.evidence.snapshots() {
        add("Snapshots", record.to_string(), None);
    }
    for backup in &report.evidence.backups {
        let progress = backup.progress.as_ref().filter(|it| it.total_bytes > 0);
        add(
            "Backup",
            backups::line(backup, report.evidence.facts.now),
            progress.map(|it| it.percent()),
        );
    }
    if let Some(line) = super::self_tests::line(&report.evidence) {
        add("Self-tests", line, None);
    }
    if let Some(ups) = &report.evidence.ups {
        add("UPS", super::ups::line(ups), None);
    }
    if let Some(fan) = &report.evidence.fan {
        add("Fan", super::fans::line(fan), None);
    }
    if report.evidence.keys.kinds().next().is_some() {
        add("Keys", report.evidence.keys.to_string(), None);
    }
    if let Some(line) = destinations_line(report) {
        add("Messages", line, None);
    }
    figures
}

/// Each recipient, with when it was last reached. `None` when there is none.
pub fn destinations_line(report: &Report) -> Option<String> {
    let each = report.evidence.destinations.iter().map(|one| {
        let waiting = match one.waiting {
            0 => String::new(),
            waiting => format!(", {waiting} waiting"),
        };
        format!("{}: {}{waiting}", one.name, one.describe_last_success())
    });
    Some(Vec::from_iter(each).join("; ")).filter(|line| !line.is_empty())
}

pub fn profiles(pool: &Pool, kind: ChunkKind) -> Vec<String> {
    pool.chunks_of(kind)
        .map(|chunks| chunks.profile.to_string())
        .collect()
}

pub fn profile_line(pool: &Pool) -> String {
    let [data, metadata] =
        [ChunkKind::Data, ChunkKind::Metadata].map(|kind| profiles(pool, kind).join(" + "));
    format!("data {data}, metadata {metadata}")
}

fn errors(errors: ErrorCounters) -> String {
    let moved = errors.moved();
    if moved.is_empty() {
        "none".into()
    } else {
        style(moved.join(", ")).red().to_string()
    }
}

/// A cell that may have no value, and whose value may come from outside.
pub fn cell(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".into(), |value| printable(&value.to_string()))
}

fn disks(report: &Report) -> Vec<String> {
    let mounted = report.pool().is_some();
    let row = |disk: &DiskRow| {
        let state = if disk.is_unfit() {
            Severity::Critical.style()
        } else {
            Style::new()
        };
        let mut row = vec![
            disk.name.clone(),
            state.apply_to(disk.state_word()).to_string(),
            cell(disk.size.map(bytes)),
        ];
        if mounted {
            row.push(cell(
                disk.device.as_ref().map(|device| bytes(device.allocated)),
            ));
            row.push(
                disk.device
                    .as_ref()
                    .map_or_else(|| "-".into(), |device| errors(device.errors)),
            );
        }
        row.extend([
            cell(disk.hardware.model.as_ref()),
            cell(disk.hardware.serial.as_ref()),
        ]);
        row
    };
    let usage: &[_] = if mounted {
        &["ALLOCATED", "ERRORS"]
    } else {
        &[]
    };
    titled(
        &[&["DISK", "STATE", "SIZE"], usage, &["MODEL", "SERIAL"]].concat(),
        report.evidence.disks.iter().map(row).collect(),
    )
}

fn spares(report: &Report) -> Vec<String> {
    let row = |spare: &DiskRow| {
        // While the pool is locked, nothing tells how large a missing disk was.
        let unmeasured = (report.evidence.disks.iter())
            .filter(|disk| disk.size.is_none() && spare.size.is_some());
        let names = report.replaceable_by(spare).into_iter().map(String::from);
        let names = names.chain(unmeasured.map(|disk| format!("perhaps {}", disk.name)));
        let replaceable = Some(list(names)).filter(|names| !names.is_empty());
        vec![
            spare.name.clone(),
            spare.state_word().into(),
            cell(spare.size.map(bytes)),
            cell(replaceable),
            cell(spare.hardware.model.as_ref()),
            cell(spare.hardware.serial.as_ref()),
        ]
    };
    titled(
        &["SPARE", "STATE", "SIZE", "CAN REPLACE", "MODEL", "SERIAL"],
        report.evidence.spares.iter().map(row).collect(),
    )
}

pub fn temperature(disk: &DiskRow) -> String {
    cell(
        disk.smart
            .as_ref()
            .and_then(|smart| smart.temperature_celsius)
            .map(|degrees| format!("{degrees}°C")),
    )
}

/// How bad it is, for a disk that has answered.
pub fn health_severity(health: Health) -> Option<Severity> {
    match health {
        Health::Passed => Some(Severity::Fine),
        Health::Worn => Some(Severity::Warning),
        Health::Failing => Some(Severity::Critical),
        Health::Asleep | Health::Unknown => None,
    }
}

fn smart(report: &Report) -> Vec<String> {
    let rows = report.evidence.disks_and_spares().filter_map(|disk| {
        let smart = disk.smart.as_ref()?;
        let health = health_severity(smart.health)
            .map_or_else(Style::new, Severity::style)
            .apply_to(smart.health.word());
        let (hours, notes) = (cell(smart.power_on_hours), smart.notes.join(", "));
        Some(vec![
            disk.name.clone(),
            health.to_string(),
            temperature(disk),
            hours,
            notes,
        ])
    });
    titled(&["DISK", "SMART", "TEMP", "HOURS", "NOTES"], rows.collect())
}

/// A table with a heading, or nothing when there are no rows.
fn titled(titles: &[&str], mut rows: Vec<Vec<String>>) -> Vec<String> {
    if !rows.is_empty() {
        rows.insert(
            0,
            titles
                .iter()
                .map(|title| style(title).bold().to_string())
                .collect(),
        );
    }
    table(rows)
}

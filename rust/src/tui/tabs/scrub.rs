//! The latest scrub, as a whole and on each disk.

use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

use super::page::Page;
use crate::health::Severity;
use crate::model::scrub::Counts;
use crate::model::text::bytes;
use crate::report::dashboard::{Disk, Scrub, Subject};
use crate::report::text::cell;
use crate::tui::history::latest;
use crate::tui::lines::{Lines, advice, bar, field, field_bar, paragraph, section};
use crate::tui::table::table;

const PURPOSE: &str =
    "A scrub reads every copy of every file, and repairs a bad one from a good one.";

pub fn lines(page: &Page) -> Lines {
    let (width, clock) = (page.width, &page.clock);
    let mut lines = vec![section("Scrub", "", width)];
    lines.extend(advice(page.dashboard.problems_about(Subject::Scrub), width));
    let Some(scrub) = &page.dashboard.scrub else {
        lines.extend(field("State", page.why_unknown(), width));
        return lines;
    };
    lines.extend(field("State", scrub.summary.clone(), width));
    lines.extend(scrub.percent.map(|percent| field_bar(percent, width)));
    if let Some(start) = scrub.started_at {
        lines.extend(field("Started", clock.when(start), width));
    }
    let finished = scrub.last_finished.map(|last| clock.when(last.ended_at));
    lines.extend(field(
        "Last done",
        finished.unwrap_or("never".into()),
        width,
    ));
    let next = scrub.next_due.map(|due| clock.when(due));
    lines.extend(field("Next", next.unwrap_or("not scheduled".into()), width));
    lines.push(Line::default());

    let mut members = page.disks();
    members.retain(|disk| disk.allocation.is_some());
    if members.iter().any(|disk| disk.scrub.is_some()) {
        let rows = members.iter().map(|disk| row(page, scrub, disk)).collect();
        lines.push(section("By disk", "", width));
        lines.extend(table(
            ["DISK", "PROGRESS", "ERRORS", "READ", "SPEED"],
            rows,
            width,
        ));
        lines.push(Line::default());
    }
    let command = match scrub.is_running {
        true => "`braid scrub cancel` stops it.",
        false => "`braid scrub start` starts one.",
    };
    lines.extend(
        [PURPOSE, command]
            .into_iter()
            .flat_map(|it| paragraph(it.dim(), width)),
    );
    lines
}

fn row(page: &Page, scrub: &Scrub, disk: &Disk) -> [Line<'static>; 5] {
    let name = page.name_of(disk);
    let Some(part) = disk.scrub else {
        let why = match disk.state_severity {
            Severity::Fine => "not in this scrub".into(),
            _ => disk.state.clone(),
        };
        return [
            name,
            why.yellow().into(),
            "-".into(),
            "-".into(),
            "-".into(),
        ];
    };
    let mut progress = Line::from_iter(bar(part.percent, page.width.saturating_sub(30) / 2));
    progress.push_span(match part.percent {
        100 => " done".green(),
        percent => format!(" {percent:3}%").into(),
    });
    let history = (page.history.of(disk)).filter(|_| scrub.is_running && part.percent < 100);
    let speed = history.and_then(|it| latest(&it.read));
    [
        name,
        progress,
        errors(part.counts).into(),
        bytes(part.counts.bytes_scrubbed).into(),
        cell(speed.map(|it| format!("{}/s", bytes(it)))).into(),
    ]
}

fn errors(counts: Counts) -> Span<'static> {
    match (counts.uncorrectable_errors, counts.repaired()) {
        (0, 0) => "none".into(),
        (0, repaired) => format!("{repaired} repaired").yellow(),
        (lost, 0) => format!("{lost} unrepaired").red().bold(),
        (lost, repaired) => format!("{lost} unrepaired, {repaired} repaired")
            .red()
            .bold(),
    }
}

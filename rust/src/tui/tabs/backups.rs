//! Each backup, by its record. No target is asked.

use ratatui::style::Stylize;
use ratatui::text::Line;

use super::page::Page;
use crate::model::text::count;
use crate::report::dashboard::{Backup, Subject};
use crate::tui::lines::{Lines, advice, field, field_bar, paragraph, section};

const NONE: &str = "No backup is configured. The pool's copies outlive a disk, but not a fire or a \
    theft. The option `backups` adds one.";

pub fn lines(page: &Page) -> Lines {
    let mut lines = advice(page.dashboard.problems_about(Subject::Backups), page.width);
    if page.dashboard.backups.is_empty() {
        lines.push(section("Backups", "", page.width));
        lines.extend(paragraph(NONE, page.width));
    }
    lines.extend(page.dashboard.backups.iter().flat_map(|it| one(page, it)));
    lines
}

fn one(page: &Page, backup: &Backup) -> Lines {
    let (width, clock) = (page.width, &page.clock);
    let mut lines = vec![section(&backup.name, "", width)];
    let state = match &backup.progress {
        Some(progress) => format!("running: {}", progress.what).into(),
        None if backup.has_failed => backup.state.clone().red().bold(),
        None => backup.state.clone().into(),
    };
    lines.extend(field("State", state, width));
    if let Some(progress) = backup.progress.as_ref().filter(|it| it.total_bytes > 0) {
        let figures = format!("{}%, {}", progress.percent(), progress.figures());
        lines.extend(field("Progress", figures, width));
        lines.push(field_bar(progress.percent(), width));
    }
    match &backup.last {
        None => lines.extend(field("Newest", "none yet".yellow(), width)),
        Some(last) => {
            lines.extend(field("Newest", clock.when(last.as_of), width));
            lines.extend(field("Holds", last.contents.clone(), width));
            if last.skipped_files > 0 {
                let skipped = count(last.skipped_files, "file");
                let skipped = format!("{skipped}, which `braid backup status` names");
                lines.extend(field("Skipped", skipped.yellow(), width));
            }
        }
    }
    let proof = backup.proof.map_or("not proven yet".into(), |proof| {
        format!(
            "proven {}, with {}",
            clock.when(proof.at),
            count(proof.files, "file")
        )
    });
    lines.extend(field("Restore", proof, width));
    let next = match backup.next_due {
        Some(due) => clock.when(due),
        None if !page.dashboard.is_mounted => "none while the pool is locked".into(),
        None if backup.has_device => "when its disk is plugged in".into(),
        None => "not scheduled".into(),
    };
    lines.extend(field("Next", next, width));
    lines.push(Line::default());
    lines
}

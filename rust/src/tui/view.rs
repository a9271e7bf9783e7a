//! Draws the dashboard. The verdict and the next action get their room first, then the disks.

use std::time::Duration;

use console::measure_text_width;
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Cell, Paragraph, Row, Table};

use super::screen::Screen;
use crate::alert::BANNER;
use crate::health::{DiskRow, DiskState, Severity};
use crate::model::smart::Health;
use crate::model::text::{bytes, printable};
use crate::report::text::{cell, figures, health_severity, temperature};
use crate::report::{Report, Verdict};

const LABEL_WIDTH: usize = 11;
/// After this long without an answer, the figures are marked as old.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn draw(frame: &mut Frame, screen: &mut Screen) {
    let [body, keys] =
        Layout::vertical([Fill(1), Length(1)]).areas(frame.area().inner(Margin::new(1, 0)));
    let mut footer = Line::from("q quit   r refresh   ↑↓ scroll the disks".dim());
    if screen.silence >= PATIENCE {
        footer.spans.insert(
            0,
            format!(
                "No answer for {} s: this is old.   ",
                screen.silence.as_secs()
            )
            .red()
            .bold(),
        );
    }
    frame.render_widget(footer, keys);
    let lines = match &screen.report {
        Some(Ok(report)) => return dashboard(frame, body, report, &mut screen.first_disk),
        Some(Err(error)) => wrap_after(
            badge("UNKNOWN", Severity::Critical),
            &format!("{error:#}"),
            body.width,
        ),
        None => vec!["Looking at the pool…".into()],
    };
    frame.render_widget(Paragraph::new(lines), body);
}

fn dashboard(frame: &mut Frame, area: Rect, report: &Report, first_disk: &mut usize) {
    let (verdict, width) = (report.verdict(), area.width);
    let headline = wrap_after(
        badge(verdict.label, verdict.severity),
        &format!("{}.", verdict.sentence),
        width,
    );
    let next = wrap_after(Span::raw(""), &verdict.next_or_nothing(), width);
    let pool = pool(report, width);
    let height = |lines: &[Line]| if lines.is_empty() { 0 } else { lines.len() + 1 };
    let disks = if report.evidence.disks.is_empty() {
        0
    } else {
        report.evidence.disks.len().min(4) + 2
    };
    let room = usize::from(area.height)
        .saturating_sub(headline.len() + height(&pool) + disks + height(&next));
    let top = [headline, problems(report, &verdict, width, room)].concat();
    let needed =
        top.len() + height(&pool) + report.evidence.disks_and_spares().count() + 2 + height(&next);
    let gap = usize::from(needed + 3 <= area.height.into());
    let pool_height = if pool.is_empty() {
        0
    } else {
        height(&pool) + gap
    };

    let rows = |count: usize| Length(count.try_into().unwrap_or(u16::MAX));
    let [above, bottom] = Layout::vertical([Fill(1), rows(height(&next) + gap)]).areas(area);
    let [top_area, pool_area, disk_area] =
        Layout::vertical([rows(top.len() + gap), rows(pool_height), Fill(1)]).areas(above);
    frame.render_widget(Paragraph::new(top), top_area);
    frame.render_widget(Paragraph::new(pool).block(section("Pool")), pool_area);
    frame.render_widget(Paragraph::new(next).block(section("Next")), bottom);
    if !report.evidence.disks.is_empty() {
        frame.render_widget(
            disk_table(
                &Vec::from_iter(report.evidence.disks_and_spares().cloned()),
                disk_area,
                first_disk,
            ),
            disk_area,
        );
    }
}

fn color(severity: Severity) -> Color {
    match severity {
        Severity::Fine => Color::Green,
        Severity::Warning => Color::Yellow,
        Severity::Critical => Color::Red,
    }
}

fn badge(label: &str, severity: Severity) -> Span<'static> {
    format!(" {label} ").fg(color(severity)).reversed().bold()
}

fn section(title: &str) -> Block<'static> {
    Block::new()
        .borders(Borders::TOP)
        .border_style(Style::new().dim())
        .title(format!("{title} ").cyan().not_dim().bold())
}

/// `text` after `lead`, wrapped under itself. The layout needs the number of lines before anything
/// is drawn.
fn wrap_after(lead: Span<'static>, text: &str, width: u16) -> Vec<Line<'static>> {
    let indent = if lead.width() == 0 {
        0
    } else {
        lead.width() + 1
    };
    let mut lines = vec![Line::from(vec![
        lead.clone(),
        " ".repeat(indent - lead.width()).into(),
    ])];
    for word in printable(text).split(' ') {
        match lines.last_mut() {
            Some(line)
                if line.width() == indent
                    || line.width() + measure_text_width(word) <= width.into() =>
            {
                line.push_span(format!("{word} "));
            }
            _ => lines.push(format!("{:indent$}{word} ", "").into()),
        }
    }
    lines
}

/// The alert banner and as many whole problems as there is room for.
fn problems(report: &Report, verdict: &Verdict, width: u16, room: usize) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    if !report.alerts.is_empty() {
        for line in wrap_after(Span::raw(""), BANNER, width.saturating_sub(2)) {
            lines.push(
                format!(" {:1$}", line.to_string(), width.into())
                    .white()
                    .on_red()
                    .bold()
                    .into(),
            );
        }
    }
    for (index, finding) in verdict.problems.iter().enumerate() {
        let problem = wrap_after(
            "!".fg(color(finding.severity)).bold(),
            &finding.problem,
            width,
        );
        let left = verdict.problems.len() - index;
        if lines.len() + problem.len() + usize::from(left > 1) > room {
            lines.push(format!("  {left} more in `braid status`").bold().into());
            break;
        }
        lines.extend(problem);
    }
    lines
}

fn pool(report: &Report, width: u16) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    for figure in figures(report) {
        lines.extend(wrap_after(
            format!("{:1$}", figure.label, LABEL_WIDTH - 1).bold(),
            &figure.value,
            width,
        ));
        lines.extend(figure.percent.map(|percent| {
            let length = usize::from(width).saturating_sub(LABEL_WIDTH);
            let full = length * percent.min(100) as usize / 100;
            Line::from(vec![
                " ".repeat(LABEL_WIDTH).into(),
                "━".repeat(full).cyan(),
                "─".repeat(length - full).dim(),
            ])
        }));
    }
    lines
}

fn disk_table(disks: &[DiskRow], area: Rect, first: &mut usize) -> Table<'static> {
    let fitting = usize::from(area.height.saturating_sub(2));
    *first = (*first).min(disks.len().saturating_sub(fitting));
    let title = match disks.len() {
        all if all > fitting => format!("Disks {}-{} of {all}", *first + 1, *first + fitting),
        _ => "Disks".into(),
    };
    let titles = [
        "DISK", "STATE", "SIZE", "ALLOC", "ERRORS", "SMART", "TEMP", "SERIAL", "MODEL",
    ];
    let rows: Vec<_> = disks.iter().map(disk_cells).collect();
    // Columns that do not fit are dropped from the right, rather than all of them squeezed.
    let mut left = usize::from(area.width);
    let widths = titles.iter().enumerate().map(|(column, title)| {
        let widest = rows
            .iter()
            .filter_map(|row| row.get(column))
            .map(Span::width)
            .fold(title.len(), usize::max);
        let width = widest.min(left);
        left = left.saturating_sub(width + 2);
        width
    });
    let widths: Vec<_> = widths
        .take_while(|width| *width > 3)
        .map(|width| Length(width as u16))
        .collect();
    let rows = rows
        .into_iter()
        .skip(*first)
        .map(|row| row.into_iter().map(Cell::from).collect::<Row>());
    Table::new(rows, widths)
        .header(Row::new(titles).bold())
        .column_spacing(2)
        .block(section(&title))
}

fn disk_cells(disk: &DiskRow) -> [Span<'static>; 9] {
    let device = disk.device.as_ref();
    let (errors, health) = (
        device.map(|device| device.errors.total()),
        disk.smart.as_ref().map(|smart| smart.health),
    );
    let state = match disk.state {
        DiskState::Spare(_) => format!("spare, {}", disk.state.word()),
        _ => disk.state.word().into(),
    };
    let health_color = health.and_then(health_severity).map_or(Color::Reset, color);
    [
        disk.name.clone().into(),
        state.fg(if disk.state.is_out() {
            Color::Red
        } else {
            Color::Green
        }),
        cell(disk.size.map(bytes)).into(),
        cell(device.map(|device| {
            format!(
                "{}%",
                device.allocated.saturating_mul(100) / device.size.max(1)
            )
        }))
        .into(),
        cell(errors).fg(if errors > Some(0) {
            Color::Red
        } else {
            Color::Reset
        }),
        cell(health.map(Health::word)).fg(health_color),
        temperature(disk).into(),
        cell(disk.hardware.serial.as_ref()).into(),
        cell(disk.hardware.model.as_ref()).into(),
    ]
}

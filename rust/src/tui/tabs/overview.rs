//! The first tab. The next action gets its room first, then a few disks, the problems, the pool's
//! figures and the other disks.

use ratatui::style::{Color, Stylize};
use ratatui::text::Line;

use super::page::Page;
use crate::model::text::{bytes, count};
use crate::report::dashboard::{Disk, Figure};
use crate::report::text::{cell, health_severity};
use crate::tui::lines::{Lines, color, field, field_bar, paragraph, problem, section};
use crate::tui::table::table;

const FEWEST_DISKS: usize = 4;
/// Its title and the titles of the columns.
const ABOVE_DISKS: usize = 2;
/// What the problems leave to the pool's title and figures.
const FEWEST_POOL_LINES: usize = 3;

pub fn lines(page: &Page, first_disk: &mut usize) -> Lines {
    let (dashboard, width) = (page.dashboard, page.width);
    let mut next = vec![section("Next", "", width)];
    next.extend(paragraph(dashboard.headline.next.clone(), width));
    // One line stays for the count of the problems.
    let for_count = usize::from(!dashboard.problems.is_empty());
    next.truncate(page.height.saturating_sub(for_count));

    let mut room = page.height - next.len();
    let for_disks = match dashboard.disks.len() {
        0 => 0,
        all => ABOVE_DISKS + all.min(FEWEST_DISKS),
    };
    let for_pool = FEWEST_POOL_LINES * usize::from(!dashboard.figures.is_empty());
    let problems = problems(
        page,
        room.saturating_sub(for_disks + for_pool).max(room.min(1)),
    );
    room -= problems.len();
    let pool = pool(page, room.saturating_sub(for_disks));
    room -= pool.len();
    let disks = disks(page, first_disk, room);
    room -= disks.len();

    let sections = Vec::from_iter([pool, disks].into_iter().filter(|it| !it.is_empty()));
    let is_airy = room > sections.len();
    let mut lines = problems;
    for section in sections {
        lines.extend((is_airy && !lines.is_empty()).then(Line::default));
        lines.extend(section);
    }
    let above_next = page.height - next.len();
    let gap_below = usize::from(above_next >= lines.len() + 2);
    lines.resize(above_next - gap_below, Line::default());
    lines.extend(next);
    lines
}

/// As many whole problems as there is room for, and the count of the others.
fn problems(page: &Page, room: usize) -> Lines {
    let (all, mut lines) = (&page.dashboard.problems, Lines::new());
    for (index, one) in all.iter().enumerate() {
        let (one, left) = (problem(one, page.width), all.len() - index);
        if lines.len() + one.len() + usize::from(left > 1) > room {
            let noun = if index == 0 {
                "problem"
            } else {
                "more problem"
            };
            lines.push(format!("! {}: press 6", count(left, noun)).bold().into());
            break;
        }
        lines.extend(one);
    }
    lines.truncate(room);
    lines
}

/// To fit, it gives up the minor figures, then the bars, then figures from the end.
fn pool(page: &Page, room: usize) -> Lines {
    let all = &page.dashboard.figures;
    let render = |figures: &[&Figure], with_bars: bool| {
        let remark = match all.len() - figures.len() {
            0 => String::new(),
            left_out => format!("({left_out} more in `braid status`)"),
        };
        let mut lines = vec![section("Pool", &remark, page.width)];
        for figure in figures {
            lines.extend(field(&figure.label, figure.value.clone(), page.width));
            let percent = figure.percent.filter(|_| with_bars);
            lines.extend(percent.map(|percent| field_bar(percent, page.width)));
        }
        lines
    };
    let (mut figures, mut with_bars) = (Vec::from_iter(all), true);
    while !figures.is_empty() {
        let lines = render(&figures, with_bars);
        match figures.iter().rposition(|figure| figure.is_minor) {
            _ if lines.len() <= room => return lines,
            Some(minor) => _ = figures.remove(minor),
            None if with_bars => with_bars = false,
            None => _ = figures.pop(),
        }
    }
    Lines::new()
}

fn disks(page: &Page, first: &mut usize, room: usize) -> Lines {
    let disks = page.disks();
    let fitting = room.saturating_sub(ABOVE_DISKS).min(disks.len());
    *first = (*first).min(disks.len() - fitting);
    if fitting == 0 {
        return Lines::new();
    }
    let remark = match disks.len() {
        all if all > fitting => format!("{}-{} of {all}", *first + 1, *first + fitting),
        _ => String::new(),
    };
    let titles = [
        "DISK", "STATE", "SIZE", "ALLOC", "ERRORS", "SMART", "TEMP", "SERIAL", "MODEL",
    ];
    let rows = disks.iter().map(|disk| row(page, disk)).collect();
    let mut table = table(titles, rows, page.width).into_iter();
    let mut lines = vec![section("Disks", &remark, page.width)];
    lines.extend(table.next());
    lines.extend(table.skip(*first).take(fitting));
    lines
}

fn row(page: &Page, disk: &Disk) -> [Line<'static>; 9] {
    let errors = (disk.errors.as_ref())
        .map(|all| (all.iter()).fold(0u64, |sum, (_, count)| sum.saturating_add(*count)));
    let errors_color = if errors > Some(0) {
        Color::Red
    } else {
        Color::Reset
    };
    let smart = disk.smart.as_ref().map(|answer| &answer.said);
    let health = smart.and_then(|it| health_severity(it.health));
    let degrees = smart.and_then(|it| it.temperature_celsius);
    [
        page.name_of(disk),
        disk.state.clone().fg(color(disk.state_severity)).into(),
        cell(disk.size.map(bytes)).into(),
        cell(disk.allocation.map(|it| format!("{}%", it.percent()))).into(),
        cell(errors).fg(errors_color).into(),
        (cell(smart.map(|it| it.health.word())).fg(health.map_or(Color::Reset, color))).into(),
        cell(degrees.map(|it| format!("{it}°C"))).into(),
        cell(disk.serial.as_ref()).into(),
        cell(disk.model.as_ref()).into(),
    ]
}

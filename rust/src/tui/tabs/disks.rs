//! The disks' names, beside the details of the chosen one.

use ratatui::style::Stylize;
use ratatui::text::Line;

use super::disk_details;
use super::page::Page;
use crate::model::text::printable;
use crate::report::dashboard::Disk;
use crate::tui::lines::{Lines, fit, mark, paragraph, section, window};
use crate::tui::screen::Place;

const LONGEST_NAME: usize = 14;
/// In a narrower terminal the details get all of it.
const NARROWEST_WITH_LIST: usize = 60;

pub fn lines(page: &Page, place: &mut Place) -> Lines {
    let disks = page.disks();
    let before = (disks.iter()).position(|disk| place.disk.as_ref() == Some(&disk.id));
    let chosen = (before.unwrap_or(0))
        .saturating_add_signed(std::mem::take(&mut place.disk_steps))
        .min(disks.len().saturating_sub(1));
    let Some(disk) = disks.get(chosen) else {
        return paragraph("No disk is known.", page.width);
    };
    place.disk = Some(disk.id.clone());

    let list = match page.width {
        NARROWEST_WITH_LIST.. => list(page, &disks, chosen),
        _ => Lines::new(),
    };
    let list_width = list.first().map_or(0, |line| line.width() + 2);
    let width = page.width.saturating_sub(list_width);
    let remark = format!("{} of {}", chosen + 1, disks.len());
    let mut details = vec![section(&disk.name, &remark, width)];
    details.extend(window(
        disk_details::lines(page, disk, width),
        &mut place.scroll,
        page.height.saturating_sub(1),
        "PgDn",
    ));
    let (mut list, mut details) = (list.into_iter(), details.into_iter());
    let side_by_side = |_| {
        let right = details.next().unwrap_or_default();
        let mut line = fit(list.next().unwrap_or_default(), list_width);
        line.extend((right.spans.into_iter()).map(|span| span.patch_style(right.style)));
        line
    };
    (0..page.height).map(side_by_side).collect()
}

/// Its lines are all as wide, and the chosen disk is among them.
fn list(page: &Page, disks: &[&Disk], chosen: usize) -> Lines {
    let longest = disks
        .iter()
        .map(|it| Line::from(printable(&it.name)).width());
    let width = longest.max().unwrap_or(0).clamp(6, LONGEST_NAME);
    let fitting = page.height.saturating_sub(1);
    let first = (chosen.saturating_sub(fitting / 2)).min(disks.len().saturating_sub(fitting));
    let entry = |(index, disk): (usize, &&Disk)| {
        let name = format!(" {} ", fit(disk.name.clone(), width));
        let name = if index == chosen {
            name.reversed().bold()
        } else {
            name.into()
        };
        Line::from(vec![mark(page.dashboard.severity_of(disk)), name])
    };
    let entries = disks
        .iter()
        .enumerate()
        .skip(first)
        .take(fitting)
        .map(entry);
    std::iter::once(section("Disks", "", width + 3))
        .chain(entries)
        .collect()
}

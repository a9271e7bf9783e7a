//! One file for each tab, which turns a [`Page`] into lines.

mod backups;
mod disk_details;
mod disks;
mod overview;
mod page;
mod problems;
mod scrub;
mod snapshots;

pub use page::Page;

use super::lines::{Lines, window};
use super::screen::{Place, Tab};

pub fn lines(page: &Page, place: &mut Place) -> Lines {
    let whole = match place.tab {
        Tab::Overview => return overview::lines(page, &mut place.scroll),
        Tab::Disks => return disks::lines(page, place),
        Tab::Scrub => scrub::lines(page),
        Tab::Snapshots => snapshots::lines(page),
        Tab::Backups => backups::lines(page),
        Tab::Problems => problems::lines(page),
    };
    window(whole, &mut place.scroll, page.height, "↓")
}

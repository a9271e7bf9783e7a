//! What each key does. None changes the pool.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use strum::VariantArray;

use super::screen::{Place, Tab};

/// What a key asks of more than the screen.
#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    Quit,
    Refresh,
}

pub fn press(place: &mut Place, key: KeyEvent) -> Option<Request> {
    let (tabs, current) = (Tab::VARIANTS.len(), place.tab as usize);
    let page = place.page.max(1).cast_signed();
    match key.code {
        KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => {
            return Some(Request::Quit);
        }
        KeyCode::Esc if place.shows_help => toggle_help(place),
        KeyCode::Char('q') | KeyCode::Esc => return Some(Request::Quit),
        KeyCode::Char('r') => return Some(Request::Refresh),
        KeyCode::Char('?') | KeyCode::F(1) => toggle_help(place),
        KeyCode::Char(digit @ '1'..='9') => open(place, digit as usize - '1' as usize),
        KeyCode::Tab | KeyCode::Right | KeyCode::Char('l') => open(place, (current + 1) % tabs),
        KeyCode::BackTab | KeyCode::Left | KeyCode::Char('h') => {
            open(place, (current + tabs - 1) % tabs)
        }
        KeyCode::Down | KeyCode::Char('j') => step(place, 1),
        KeyCode::Up | KeyCode::Char('k') => step(place, -1),
        KeyCode::End | KeyCode::Char('G') => step(place, isize::MAX),
        KeyCode::Home | KeyCode::Char('g') => step(place, isize::MIN),
        KeyCode::PageDown | KeyCode::Char(' ') => scroll(place, page),
        KeyCode::PageUp => scroll(place, -page),
        _ => {}
    }
    None
}

fn toggle_help(place: &mut Place) {
    (place.shows_help, place.scroll) = (!place.shows_help, 0);
}

fn open(place: &mut Place, index: usize) {
    if let Some(tab) = Tab::VARIANTS.get(index) {
        (place.tab, place.shows_help, place.scroll) = (*tab, false, 0);
    }
}

fn step(place: &mut Place, by: isize) {
    if place.tab == Tab::Disks && !place.shows_help {
        (place.disk_steps, place.scroll) = (place.disk_steps.saturating_add(by), 0);
    } else {
        scroll(place, by);
    }
}

fn scroll(place: &mut Place, by: isize) {
    place.scroll = place.scroll.saturating_add_signed(by);
}

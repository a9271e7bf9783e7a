//! All that is known of one disk.

use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

use super::page::Page;
use crate::model::text::{bytes, count, list};
use crate::report::dashboard::Disk;
use crate::report::text::health_severity;
use crate::tui::history::{Series, latest};
use crate::tui::lines::{LABEL_WIDTH, Lines, color, field, field_bar, label, problem};
use crate::tui::sparkline::Sparkline;

/// Room for `1023.99 MiB/s` and a space.
const VALUE_WIDTH: usize = 14;
/// Room for a space and `max 1023.99 MiB/s`.
const SCALE_WIDTH: usize = 18;
/// The least that a sparkline's height stands for, so that a trickle or one degree looks small.
const LEAST_RATE: u64 = 1 << 20;
const LEAST_DEGREES: u64 = 6;

pub fn lines(page: &Page, disk: &Disk, width: usize) -> Lines {
    let problems = page.dashboard.problems_of(disk);
    let mut lines = Lines::from_iter(problems.flat_map(|it| problem(it, width)));
    let groups = [
        condition(page, disk, width),
        graphs(page, disk, width),
        identity(disk, width),
    ];
    let needed = lines.len() + groups.iter().map(|it| it.len() + 1).sum::<usize>();
    for group in groups.into_iter().filter(|group| !group.is_empty()) {
        lines.extend(group);
        lines.extend((needed <= page.height).then(Line::default));
    }
    lines
}

fn condition(page: &Page, disk: &Disk, width: usize) -> Lines {
    let state = disk.state.clone().fg(color(disk.state_severity));
    let mut lines = field("State", state, width);
    if let Some(allocation) = disk.allocation {
        let [part, whole] = [allocation.bytes, allocation.of_bytes].map(bytes);
        let space = format!("{part} of {whole} allocated ({}%)", allocation.percent());
        lines.extend(field("Space", space, width));
        lines.push(field_bar(allocation.percent(), width));
    } else if let Some(size) = disk.size {
        lines.extend(field("Size", bytes(size), width));
    }
    if let Some(errors) = &disk.errors {
        let each = errors.iter().map(|(name, count)| format!("{count} {name}"));
        let errors = if errors.is_empty() {
            "none".into()
        } else {
            list(each).red()
        };
        lines.extend(field("Errors", errors, width));
    }
    lines.extend(smart(page, disk, width));
    let self_test = disk
        .self_test
        .clone()
        .map_or("none on record".dim(), Span::from);
    lines.extend(field("Self-test", self_test, width));
    lines
}

fn smart(page: &Page, disk: &Disk, width: usize) -> Lines {
    let fault = (page.smart_fault).map(|why| format!("could not be asked: {why}").yellow());
    let Some(answer) = &disk.smart else {
        let reason = match disk.node {
            Some(_) => fault.unwrap_or("no answer yet".dim()),
            None => "the disk is not attached".dim(),
        };
        return field("SMART", reason, width);
    };
    let said = &answer.said;
    let health_color = health_severity(said.health).map_or(Color::Reset, color);
    let hours = (said.power_on_hours).map(|hours| {
        format!(
            ", on for {}",
            count(hours.try_into().unwrap_or(usize::MAX), "hour")
        )
    });
    let asked = page.clock.distance(answer.asked_at);
    let mut lines = vec![Line::from(vec![
        label("SMART"),
        format!(" {}", said.health.word()).fg(health_color),
        hours.unwrap_or_default().into(),
        format!(" (asked {asked})").dim(),
    ])];
    let notes = (!said.notes.is_empty()).then(|| said.notes.join(", ").into());
    lines.extend((notes.into_iter().chain(fault)).flat_map(|it: Span| field("", it, width)));
    lines
}

fn graphs(page: &Page, disk: &Disk, width: usize) -> Lines {
    let Some(history) = page.history.of(disk).filter(|_| disk.node.is_some()) else {
        return Lines::new();
    };
    let length = width.saturating_sub(LABEL_WIDTH + VALUE_WIDTH + SCALE_WIDTH);
    let graph = |name, now: Option<String>, bars: Vec<Span<'static>>, scale: Option<String>| {
        let now = format!(" {:VALUE_WIDTH$}", now.as_deref().unwrap_or("-"));
        let scale = scale.map(|scale| format!(" {scale}").dim());
        Line::from_iter(
            [label(name), now.into()]
                .into_iter()
                .chain(bars)
                .chain(scale),
        )
    };
    let rate = |rate| format!("{}/s", bytes(rate));
    let throughput = |name, series: &Series, color| {
        let sparkline = Sparkline::of(series, length);
        let most = sparkline.extremes().map(|(_, most)| most);
        let bars = sparkline.spans(0..=most.unwrap_or(0).max(LEAST_RATE), color);
        let scale = most
            .filter(|most| *most > 0)
            .map(|most| format!("max {}", rate(most)));
        graph(name, latest(series).map(rate), bars, scale)
    };
    let sparkline = Sparkline::of(&history.celsius, length);
    let (least, most) = sparkline.extremes().unwrap_or_default();
    let bottom = least.saturating_sub(1);
    let degrees = (disk.smart.as_ref()).and_then(|it| it.said.temperature_celsius);
    vec![
        graph(
            "Temp",
            degrees.map(|it| format!("{it}°C")),
            sparkline.spans(
                bottom..=most.max(bottom.saturating_add(LEAST_DEGREES)),
                Color::Magenta,
            ),
            (least < most).then(|| format!("{least} to {most}°C")),
        ),
        throughput("Read", &history.read, Color::Cyan),
        throughput("Write", &history.written, Color::LightBlue),
    ]
}

fn identity(disk: &Disk, width: usize) -> Lines {
    let port = if disk.node.is_some() {
        "Port"
    } else {
        "Last port"
    };
    let keys = disk.keys.as_ref().map(|keys| match keys.is_empty() {
        true => "none".into(),
        false => list(keys),
    });
    let by_id = disk
        .by_id
        .iter()
        .filter(|it| disk.node.as_ref() != Some(it));
    let paths = Vec::from_iter(disk.node.iter().chain(by_id).map(String::as_str)).join(", ");
    let fields = [
        ("Model", disk.model.clone()),
        ("Serial", disk.serial.clone()),
        (port, disk.port.clone()),
        ("Device", Some(paths).filter(|it| !it.is_empty())),
        ("Keys", keys),
    ];
    let known = |value: Option<String>| value.map_or("unknown".dim(), Span::from);
    (fields
        .into_iter()
        .flat_map(|(name, value)| field(name, known(value), width)))
    .collect()
}

//! systemd's time spans and calendar expressions.
//!
//! systemd ignores a timer whose schedule it cannot parse, so a typo would silently end all checks
//! or scrubs. These checks accept the everyday part of systemd.time(7), and nothing that systemd
//! would refuse.

use std::ops::RangeInclusive;

use jiff::SignedDuration;

use super::values::{Checked, checked_string};

checked_string!(
    /// A span of at least a second, such as `5min`.
    TimeSpan, time_span, "^([0-9]+ ?[a-z]* ?)+$", "a time span"
);
checked_string!(
    /// A time span, or a word for one such as `daily`.
    Period, period, "^(([0-9]+ ?[a-z]* ?)+|minutely|hourly|daily|weekly)$", "a time span, or a word such as daily"
);
checked_string!(
    /// A recurring time, such as `monthly`.
    Calendar, calendar, "^[A-Za-z0-9*][A-Za-z0-9*,.:/~_+ -]*$", "a calendar expression"
);

/// Each with the most days between two of its moments.
const SHORTHANDS: [(&str, i32); 9] = [
    ("minutely", 1),
    ("hourly", 1),
    ("daily", 1),
    ("weekly", 7),
    ("monthly", 31),
    ("quarterly", 92),
    ("semiannually", 184),
    ("yearly", 366),
    ("annually", 366),
];
/// The gap, in days, of an expression that names its years.
const NEVER_AGAIN: i32 = 100 * 366;
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

fn time_span(text: &str) -> Checked {
    match seconds(text) {
        Some(1..=31_536_000) => Ok(text.into()),
        Some(_) => Err("it must be from one second to one year".into()),
        None => Err(
            "write whole numbers with the units s, min, h, d or w, such as 5min or 1h 30min".into(),
        ),
    }
}

fn period(text: &str) -> Checked {
    time_span(as_span(text)).map(|_| text.into())
}

fn as_span(period: &str) -> &str {
    match period {
        "minutely" => "1min",
        "hourly" => "1h",
        "daily" => "1d",
        "weekly" => "1w",
        span => span,
    }
}

impl TimeSpan {
    pub fn duration(&self) -> SignedDuration {
        duration_of(self.as_str())
    }
}

impl Period {
    pub fn duration(&self) -> SignedDuration {
        duration_of(as_span(self.as_str()))
    }
}

/// For a span that [`time_span`] has accepted.
fn duration_of(span: &str) -> SignedDuration {
    SignedDuration::from_secs(seconds(span).unwrap_or_default().cast_signed())
}

fn seconds(text: &str) -> Option<u64> {
    let mut total = 0u64;
    let mut rest = text;
    while !rest.is_empty() {
        let (number, after) = split_while(rest, |c| c.is_ascii_digit());
        let (unit, after) = split_while(after.strip_prefix(' ').unwrap_or(after), |c| {
            c.is_ascii_lowercase()
        });
        let scale = match unit {
            "" | "s" | "sec" | "second" | "seconds" => 1,
            "m" | "min" | "minute" | "minutes" => 60,
            "h" | "hr" | "hour" | "hours" => 3_600,
            "d" | "day" | "days" => 86_400,
            "w" | "week" | "weeks" => 604_800,
            _ => return None,
        };
        total = total.checked_add(number.parse::<u64>().ok()?.checked_mul(scale)?)?;
        rest = after.strip_prefix(' ').unwrap_or(after);
    }
    Some(total)
}

fn split_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}

fn calendar(text: &str) -> Checked {
    let advice =
        "write daily, weekly, monthly, quarterly, yearly, or a form such as \"Sun *-*-1..7 03:00\"";
    Days::parse(text)
        .map(|_| text.into())
        .ok_or_else(|| advice.into())
}

impl Calendar {
    /// No less than the longest time between two of its moments. Too long only delays an alert.
    pub fn longest_gap(&self) -> SignedDuration {
        if ["minutely", "hourly"]
            .iter()
            .any(|it| it.eq_ignore_ascii_case(self.as_str()))
        {
            return SignedDuration::from_hours(1);
        }
        SignedDuration::from_hours(24)
            * Days::parse(self.as_str()).map_or(NEVER_AGAIN, Days::longest_gap)
    }
}

/// The days on which a calendar expression falls.
enum Days<'a> {
    /// A shorthand, with the most days between two of its moments.
    Every(i32),
    Matching {
        on_weekdays: bool,
        date: Date<'a>,
    },
}

/// Three fields, as [`is_field`] takes them.
struct Date<'a> {
    year: &'a str,
    month: &'a str,
    day: &'a str,
}

impl<'a> Days<'a> {
    /// `SHORTHAND [ZONE]` or `[WEEKDAYS] [DATE] [TIME] [ZONE]`.
    fn parse(text: &'a str) -> Option<Self> {
        let mut words = text.split(' ').peekable();
        let first = *words.peek()?;
        let days = if let Some((_, days)) = SHORTHANDS
            .iter()
            .find(|(word, _)| word.eq_ignore_ascii_case(first))
        {
            words.next();
            Self::Every(*days)
        } else {
            let on_weekdays = words.next_if(|word| is_weekdays(word)).is_some();
            let date = words.next_if_map(|word| Date::parse(word).ok_or(word));
            let has_time = words.next_if(|word| is_time(word)).is_some();
            if !on_weekdays && date.is_none() && !has_time {
                return None;
            }
            Self::Matching {
                on_weekdays,
                date: date.unwrap_or(Date {
                    year: "*",
                    month: "*",
                    day: "*",
                }),
            }
        };
        words.next_if(|word| is_zone(word));
        words.next().is_none().then_some(days)
    }

    fn longest_gap(self) -> i32 {
        let (on_weekdays, Date { year, month, day }) = match self {
            Self::Every(days) => return days,
            Self::Matching { on_weekdays, date } => (on_weekdays, date),
        };
        match (year, month, day) {
            ("*", "*", "*") if on_weekdays => 7,
            ("*", "*", "*") => 1,
            ("*", "*", _) if on_weekdays && spans_a_week(day) => 35,
            // Friday the 13th can be fourteen months away.
            ("*", "*", _) if on_weekdays => 430,
            ("*", "*", _) if ["29", "30", "31"].iter().any(|late| day.starts_with(late)) => 62,
            ("*", "*", _) => 31,
            ("*", _, _) => 372,
            _ => NEVER_AGAIN,
        }
    }
}

/// `1..7`, or `07/1` counted from the month's end.
fn spans_a_week(days: &str) -> bool {
    let range = days
        .split_once("..")
        .and_then(|(first, last)| first.parse::<u32>().ok().zip(last.parse::<u32>().ok()));
    range.map_or(days.ends_with("7/1"), |(first, last)| {
        last >= first.saturating_add(6)
    })
}

fn is_weekdays(word: &str) -> bool {
    let day = |name: &str| {
        WEEKDAYS
            .iter()
            .position(|day| *day == name || day.get(..3) == Some(name))
    };
    word.to_ascii_lowercase().split(',').all(|item| {
        let (first, last) = item.split_once("..").unwrap_or((item, item));
        day(first)
            .zip(day(last))
            .is_some_and(|(first, last)| first <= last)
    })
}

impl<'a> Date<'a> {
    fn parse(word: &'a str) -> Option<Self> {
        let (head, day) = word.rsplit_once(['-', '~'])?;
        let (year, month) = head.split_once('-').unwrap_or(("*", head));
        // After `~` the day counts back from the end of the month.
        let is_day = match (word.contains('~'), day.strip_suffix("/1")) {
            (false, _) => is_field(day, 1..=31),
            (true, Some(first)) => !first.contains(['*', '/']) && is_field(first, 2..=28),
            (true, None) => !day.contains('/') && is_field(day, 1..=28),
        };
        (is_field(year, 1970..=2199) && is_field(month, 1..=12) && is_day).then_some(Self {
            year,
            month,
            day,
        })
    }
}

fn is_time(word: &str) -> bool {
    let Some((hour, rest)) = word.split_once(':') else {
        return false;
    };
    let (minute, second) = rest.split_once(':').unwrap_or((rest, "0"));
    is_field(hour, 0..=23) && is_field(minute, 0..=59) && is_field(second, 0..=59)
}

/// `*`, or a list of `N`, `N..M`, `N/STEP` and `N..M/STEP`.
fn is_field(field: &str, range: RangeInclusive<u32>) -> bool {
    let number = |text: &str| {
        text.parse::<u16>()
            .ok()
            .filter(|_| !text.starts_with('+'))
            .map(u32::from)
    };
    let is_item = |item: &str| {
        let (span, step) = item
            .split_once('/')
            .map_or((item, None), |(span, step)| (span, Some(step)));
        let (first, last) = span.split_once("..").unwrap_or((span, span));
        let (Some(first), Some(last)) = (number(first), number(last)) else {
            return false;
        };
        let repeats = step.is_none_or(|step| {
            number(step).is_some_and(|step| step > 0 && first + step <= *range.end())
        });
        range.contains(&first)
            && range.contains(&last)
            && (first < last || !span.contains(".."))
            && repeats
    };
    field == "*" || field.split(',').all(is_item)
}

fn is_zone(word: &str) -> bool {
    let is_place = |part: &str| {
        part.starts_with(|c: char| c.is_ascii_uppercase())
            && part
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_+-".contains(c))
    };
    word == "UTC" || (word.contains('/') && word.split('/').all(is_place))
}

//! A time as a person writes it.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp};

use super::name::SnapshotName;
use crate::model::text::excerpt;

/// The first and the last second that the text covers: a day is all of it, and so is a minute, since
/// the snapshot of 14:00 is taken a moment after it. A time without an offset is in `zone`.
pub fn parse_time(text: &str, now: Timestamp, zone: &TimeZone) -> Result<[Timestamp; 2], String> {
    read(text.trim(), now, zone).ok_or_else(|| {
        format!(
            "cannot read the time '{}'. Write yesterday, \"3 days ago\", 2026-03-01, \"2026-03-01 \
             14:00\" or a snapshot's name",
            excerpt(text, 60)
        )
    })
}

fn read(text: &str, now: Timestamp, zone: &TimeZone) -> Option<[Timestamp; 2]> {
    let exact = text.parse().map(|name: SnapshotName| name.0).ok();
    if let Some(exact) = exact.or_else(|| text.parse().ok()) {
        return Some([exact; 2]);
    }
    let (text, here) = (text.to_lowercase(), now.to_zoned_datetime(zone.clone()));
    if text == "now" {
        return Some([now; 2]);
    }
    if text.ends_with(" ago") {
        return Some(
            [here.checked_add(text.parse::<Span>().ok()?)
                .ok()?
                .timestamp(); 2],
        );
    }
    let (day, clock) = match text.split_once(' ') {
        Some(both) => both,
        None if text.starts_with(|c: char| c.is_ascii_digit()) && text.contains('t') => {
            text.split_once('t')?
        }
        None if text.contains(':') => ("today", text.as_str()),
        None => (text.as_str(), ""),
    };
    let day = match day {
        "today" => here.date(),
        "yesterday" => here.date().yesterday().ok()?,
        // Two digits for the year would be read as the first century.
        date if date.find('-') == Some(4) => Date::strptime("%Y-%m-%d", date).ok()?,
        _ => return None,
    };
    let at = |format: &str| DateTime::strptime(format, format!("{day} {}", clock.trim())).ok();
    let (start, end) = match clock.matches(':').count() {
        0 if clock.is_empty() => (day.at(0, 0, 0, 0), day.at(23, 59, 59, 0)),
        1 => {
            let start = at("%Y-%m-%d %H:%M")?;
            (
                start,
                start.checked_add(SignedDuration::from_secs(59)).ok()?,
            )
        }
        _ => at("%Y-%m-%d %H:%M:%S").map(|time| (time, time))?,
    };
    let moment = |time: DateTime| Some(time.to_zoned_datetime(zone.clone()).ok()?.timestamp());
    Some([moment(start)?, moment(end)?])
}

#[cfg(test)]
mod tests {
    use jiff::tz::Offset;
    use proptest::prelude::*;

    use super::*;

    /// At 00:30 on 2 March, two hours east of Greenwich.
    fn parsed(text: &str) -> Result<[Timestamp; 2], String> {
        let zone = TimeZone::fixed(Offset::from_hours(2).unwrap());
        parse_time(text, "2026-03-01T22:30:00Z".parse().unwrap(), &zone)
    }

    #[test]
    fn a_time_is_local_and_covers_its_whole_day_or_minute() {
        for (text, end) in [
            ("Yesterday", "03-01T21:59:59"),
            ("yesterday 9:05", "03-01T07:05:59"),
            ("00:10", "03-01T22:10:59"),
            ("2026-03-01", "03-01T21:59:59"),
            (" 2026-03-01 14:00", "03-01T12:00:59"),
            ("2026-03-01T14:00:07", "03-01T12:00:07"),
            ("2026-03-01T14:00:00+01:00", "03-01T13:00:00"),
            ("2026-03-01_14-00-00Z", "03-01T14:00:00"),
            ("3 days ago", "02-26T22:30:00"),
            ("1 month 2h ago", "02-01T20:30:00"),
        ] {
            assert_eq!(
                parsed(text).unwrap()[1].to_string(),
                format!("2026-{end}Z"),
                "{text}"
            );
        }
        assert_eq!(
            parsed("yesterday").unwrap()[0].to_string(),
            "2026-02-28T22:00:00Z"
        );
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in [
            "",
            "soon",
            "3 days",
            "01/03/2026",
            "26-03-01",
            "2026-02-30",
            "2026-03-01 14",
            "today 2:00 pm",
            "25:00",
        ] {
            assert!(
                parsed(text)
                    .unwrap_err()
                    .starts_with("cannot read the time"),
                "{text}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn no_text_panics(text in "(?s).{0,12}|[0-9]{1,12} (years|days) ago|[0-9:tT _Z-]{0,22}|9999-12-3[01]") {
            prop_assert!(parsed(&text).map_or(true, |[start, end]| start <= end));
        }

        #[test]
        fn a_moment_is_within_each_way_to_write_it(second in 0..9_999_999_999i64) {
            let moment = Timestamp::from_second(second).unwrap();
            let local = moment.to_zoned_datetime(TimeZone::fixed(Offset::from_hours(2).unwrap()));
            for (format, span) in [("%F", 86_399), ("%F %H:%M", 59), ("%FT%T", 0), ("%FT%T%:z", 0)] {
                let [start, end] = parsed(&local.strftime(format).to_string()).unwrap();
                prop_assert!((start..=end).contains(&moment));
                prop_assert_eq!(end.as_second() - start.as_second(), span);
            }
        }
    }
}

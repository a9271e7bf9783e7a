use proptest::prelude::*;
use serde_json::json;

use super::rules::Condition;
use super::schedule::{Period, TimeSpan};
use super::*;

fn refusal(text: &str) -> String {
    format!("{:#}", Config::parse(text.as_bytes()).unwrap_err())
}

#[test]
fn an_empty_object_gives_the_documented_defaults() {
    let expected = json!({
        "mount_point": "/mnt/storage",
        "pool_access_group": "storage",
        "pool_bound_services": [],
        "systemd_lifecycle": false,
        "lock_systemd_stop_deadline_secs": 270,
        "compression": null,
        "folders": {},
        "backups": {},
        "snapshots": {
            "enable": false, "interval": "hourly", "exclude": [],
            "keep": {"hourly": 24, "daily": 30, "weekly": 8, "monthly": 12, "yearly": 0},
        },
        "monitor": {
            "enable": true, "interval": "5min", "beep": true, "alert_command": null, "alert_command_timeout_sec": 60,
            "alert_command_kinds": ["alert"], "notify": {}, "remind_after": "1w",
            "heartbeat": {"url": null, "url_file": null, "interval": "daily"},
        },
        "auto_scrub": {"enable": true, "interval": "monthly", "interval_days": null},
        "auto_replace": {"enable": false, "after_sec": 1800},
        "auto_unlock": {"enable": false, "methods": ["key_file"], "key_device": null, "timeout_sec": 5, "allow_degraded": false},
        "auto_suspend": {"enable": false, "wol_interface": null, "idle_time": 900, "rearm_wol": true},
        "self_test": {"enable": false, "short": "Sun 02:00", "long": "*-01,04,07,10-15 02:00"},
        "ups": {
            "enable": false, "name": "ups", "driver": "usbhid-ups", "port": "auto", "driver_options": [],
            "remote": null, "remote_user": null, "remote_password_file": null, "shutdown_deadline_sec": 70,
        },
        "fan_control": {
            "enable": false, "min_temp": 30, "max_temp": 40, "alert_temp": 55, "min_fan_speed_percent": 20,
            "interval": "30s", "pwm": null,
        },
        "metrics": {"textfile": null},
    });
    assert_eq!(
        serde_json::to_value(Config::parse(b"{}").unwrap()).unwrap(),
        expected
    );
    assert_eq!(
        Config::parse(expected.to_string().as_bytes()).unwrap(),
        Config::default()
    );
}

#[test]
fn a_file_saved_on_windows_is_read() {
    let config = Config::parse(b"\xef\xbb\xbf{\r\n\"pool_access_group\": null\r\n}\r\n").unwrap();
    assert_eq!(config.pool_access_group, None);
}

#[test]
fn mount_points_are_normalised() {
    for (given, kept) in [
        ("/srv/pool/", "/srv/pool"),
        ("//srv///pool", "/srv/pool"),
        (
            "/mnt/my 100% \"$pool\" d'été",
            "/mnt/my 100% \"$pool\" d'été",
        ),
        ("/var/lib/braided", "/var/lib/braided"),
    ] {
        assert_eq!(given.parse::<MountPoint>().unwrap().as_str(), kept);
    }
}

#[test]
fn service_names_get_their_suffix() {
    for (given, kept) in [
        ("smbd", "smbd.service"),
        ("a.b.service", "a.b.service"),
        ("sync@me", "sync@me.service"),
    ] {
        assert_eq!(given.parse::<ServiceName>().unwrap().as_str(), kept);
    }
}

#[test]
fn each_refusal_names_the_key_and_the_cause() {
    for (text, key, cause) in [
        (
            r#"{"mountPoint": "/a"}"#,
            "mountPoint",
            r#"did you mean "mount_point"? Keys in this file are snake_case"#,
        ),
        (
            r#"{"monitor": {"intervall": "1s"}}"#,
            "monitor.intervall",
            r#"did you mean "interval"?"#,
        ),
        (
            r#"{"monitor.beep": false}"#,
            "monitor.beep",
            r#"nest it, as in "monitor": {"beep": ...}"#,
        ),
        (
            r#"{"keyDevice": "/dev/a"}"#,
            "keyDevice",
            r#"belongs inside "auto_unlock""#,
        ),
        (
            r#"{"auto_scrub": {"zzz": 1}}"#,
            "auto_scrub.zzz",
            "the keys here are enable, interval",
        ),
        (r#"{"auto_scrub": true}"#, "auto_scrub", "must be an object"),
        ("[]", "the configuration", "must be an object"),
        (
            r#"{"mount_point": "/a", "mount_point": "/b"}"#,
            "mount_point",
            "duplicate",
        ),
        (
            r#"{"monitor": {"beep": "no"}}"#,
            "monitor.beep",
            "expected a boolean",
        ),
        (r#"{"mount_point": "pool"}"#, "mount_point", "absolute path"),
        (r#"{"mount_point": "/"}"#, "mount_point", "overlaps"),
        (
            r#"{"mount_point": "/var"}"#,
            "mount_point",
            "overlaps /var/lib/braid",
        ),
        (
            r#"{"mount_point": "/etc/pool"}"#,
            "mount_point",
            "overlaps /etc",
        ),
        (
            r#"{"mount_point": "/mnt/../etc"}"#,
            "mount_point",
            "without . and ..",
        ),
        (
            r#"{"mount_point": "/mnt/a\nb"}"#,
            "mount_point",
            "control character",
        ),
        (
            r#"{"mount_point": "/mnt/a\\b"}"#,
            "mount_point",
            "backslash",
        ),
        (
            r#"{"mount_point": "/mnt/a /"}"#,
            "mount_point",
            "final space",
        ),
        (
            r#"{"pool_access_group": ""}"#,
            "pool_access_group",
            "null for no group",
        ),
        (
            r#"{"pool_bound_services": ["a b"]}"#,
            "pool_bound_services",
            "use letters",
        ),
        (
            r#"{"pool_bound_services": ["samba.target"]}"#,
            "pool_bound_services",
            "a target unit",
        ),
        (
            r#"{"pool_bound_services": ["sync@.service"]}"#,
            "pool_bound_services",
            "a template",
        ),
        (
            r#"{"pool_bound_services": ["sshd"]}"#,
            "pool_bound_services",
            "nobody could unlock",
        ),
        (
            r#"{"lock_systemd_stop_deadline_secs": 300}"#,
            "lock_systemd_stop_deadline_secs",
            "from 1 to 299",
        ),
        (
            r#"{"auto_suspend": {"idle_time": 0}}"#,
            "auto_suspend.idle_time",
            "from 1 to 86400",
        ),
        (
            r#"{"monitor": {"interval": "0s"}}"#,
            "monitor.interval",
            "from one second",
        ),
        (
            r#"{"monitor": {"alert_command": " "}}"#,
            "monitor.alert_command",
            "null for no command",
        ),
        (
            r#"{"auto_scrub": {"interval": "montly"}}"#,
            "auto_scrub.interval",
            "not a calendar expression",
        ),
        (
            r#"{"auto_unlock": {"key_device": "sdb1"}}"#,
            "auto_unlock.key_device",
            "under /dev",
        ),
        (
            r#"{"auto_unlock": {"enable": true}}"#,
            "auto_unlock.key_device",
            "which device holds braid.key",
        ),
        (
            r#"{"auto_unlock": {"enable": true, "methods": ["tang", "key_file"]}}"#,
            "auto_unlock.key_device",
            r#""key_file" in auto_unlock.methods"#,
        ),
        (
            r#"{"auto_unlock": {"methods": []}}"#,
            "auto_unlock.methods",
            "is empty",
        ),
        (
            r#"{"auto_unlock": {"methods": ["tpm"]}}"#,
            "auto_unlock.methods",
            "tpm2",
        ),
        (
            r#"{"auto_unlock": {"methods": ["tang", "tang"]}}"#,
            "auto_unlock.methods",
            "tang twice",
        ),
        (
            r#"{"auto_suspend": {"wol_interface": "eth 0"}}"#,
            "auto_suspend.wol_interface",
            "ip link",
        ),
        (
            r#"{"auto_suspend": {"enable": true}}"#,
            "auto_suspend.wol_interface",
            "cannot be reached",
        ),
    ] {
        let message = refusal(text);
        assert!(
            message.contains(key) && message.contains(cause),
            "{text} gave: {message}"
        );
    }
}

#[test]
fn time_spans() {
    for good in ["5min", "90", "1h 30min", "1h30m", "2 weeks"] {
        assert!(good.parse::<TimeSpan>().is_ok(), "{good}");
    }
    for bad in [
        "",
        "min",
        "5 mins",
        "-1s",
        "5min\n",
        "hourly",
        "99999999999999999999w",
        "60w",
    ] {
        assert!(bad.parse::<TimeSpan>().is_err(), "{bad}");
    }
}

#[test]
fn calendar_expressions() {
    for good in [
        "weekly",
        "monthly UTC",
        "Sun",
        "Sun *-*-1..7 03:00",
        "Mon..Wed,Friday 1:30 Europe/Berlin",
        "*-1/3-15",
        "*-*~1 23:00:00",
        "*:0/15",
        "Mon *-05~07/1",
        "2099-01-01",
    ] {
        assert!(good.parse::<Calendar>().is_ok(), "{good}");
    }
    for bad in [
        "",
        "UTC",
        "30d",
        "Fri..Mon",
        "*-13-01",
        "*-*-32",
        "24:00",
        "*:*/5",
        "*:0/0",
        "1:1:1..1",
        "1~1/9",
        "03:00 Sun",
        "daily 3:00",
    ] {
        assert!(bad.parse::<Calendar>().is_err(), "{bad}");
    }
}

#[test]
fn the_longest_gap_of_a_schedule() {
    let table = [
        ("daily", 1),
        ("03:00", 1),
        ("*-*-* 03:00 Etc/GMT-1", 1),
        ("Weekly UTC", 7),
        ("Sun 03:00", 7),
        ("monthly", 31),
        ("*-*-1,15", 31),
        ("*-*~1", 31),
        ("*-*-31", 62),
        ("Sun *-*-1..7 03:00", 35),
        ("Sun *-*~7/1", 35),
        ("Fri *-*-13", 430),
        ("quarterly", 92),
        ("*-1,7-1", 372),
        ("2030-01-01", 36_600),
    ];
    for (calendar, days) in table {
        assert_eq!(
            calendar
                .parse::<Calendar>()
                .unwrap()
                .longest_gap()
                .as_hours(),
            days * 24,
            "{calendar}"
        );
    }
}

const EVERY_SECTION: &str = r#"{
    "compression": "zstd:1",
    "folders": {"a": {"owner": "me", "mode": "0750", "compression": "lzo"}},
    "snapshots": {"exclude": ["a"], "keep": {"daily": 3}},
    "backups": {"b": {"repository": "sftp:u@h:/p", "password_file": "/p", "paths": ["a"], "exclude": ["*.iso"],
        "keep": {"last": 1}, "max_age": "3d", "wake_mac": "52:54:00:12:34:56"}},
    "monitor": {"notify": {"m": {"type": "email", "url": "smtp://h", "to": ["a@b"]}}, "heartbeat": {"interval": "6h"}},
    "auto_scrub": {"interval_days": 10},
    "self_test": {"short": "Sun 02:00"},
    "auto_replace": {"after_sec": 5},
    "auto_unlock": {"methods": ["tang"]},
    "ups": {"remote": "[::1]:1", "port": "auto", "driver_options": ["a = b"]},
    "fan_control": {"interval": "9s", "pwm": {"path": "/sys/a*/pwm1", "min_start": 9, "max_stop": 8}}
}"#;

#[test]
fn the_sample_of_every_section_is_sound() {
    Config::parse(EVERY_SECTION.as_bytes()).unwrap();
}

proptest! {
    #![proptest_config(crate::model::seeded(256))]

    #[test]
    fn no_value_panics_or_reaches_the_terminal_raw(value in "(?s).{0,24}|[0-9a-zS*:~/., -]{0,16}") {
        for config in [
            json!({&value: 1}),
            json!({"mount_point": format!("/{value}")}),
            json!({"pool_bound_services": [value]}),
            json!({"monitor": {"interval": value}}),
            json!({"auto_scrub": {"interval": value}}),
        ] {
            match Config::parse(config.to_string().as_bytes()) {
                Ok(config) => prop_assert_eq!(&Config::parse(&serde_json::to_vec(&config).unwrap()).unwrap(), &config),
                Err(error) => prop_assert!(!error.to_string().contains(char::is_control), "{error:?}"),
            }
        }
    }

    #[test]
    fn a_damaged_section_is_named_or_reads_back_the_same(given in crate::model::damage::values(EVERY_SECTION)) {
        match Config::parse(given.to_string().as_bytes()) {
            Ok(config) => prop_assert_eq!(&Config::parse(&serde_json::to_vec(&config).unwrap()).unwrap(), &config),
            Err(error) => prop_assert!(crate::model::damage::is_presentable(&format!("{error:#}")), "{error:?}"),
        }
    }

    #[test]
    fn a_time_span_is_the_sum_of_its_parts(hours in 0..999i64, minutes in 0..999i64, seconds in 1..999i64) {
        let span: TimeSpan = format!("{hours}h {minutes} min{seconds}").parse().unwrap();
        prop_assert_eq!(span.duration().as_secs(), 3600 * hours + 60 * minutes + seconds);
    }
}

#[test]
fn breaking_any_rule_of_the_schema_is_refused() {
    let whole = super::schema::of::<Config>();
    let mut broken = 0;
    for (name, section) in super::schema::section(&whole).unwrap() {
        for rule in super::rules::Rule::all_of(section) {
            let conditions = rule
                .conditions
                .iter()
                .map(|(key, condition)| match condition {
                    Condition::Is(value) => (key.to_string(), value.clone()),
                    Condition::Lists(value) => (key.to_string(), json!([value])),
                });
            let text =
                serde_json::json!({name: serde_json::Map::from_iter(conditions)}).to_string();
            let error = Config::parse(text.as_bytes()).unwrap_err();
            assert!(error.to_string().contains(rule.reason), "{text}: {error}");
            broken += 1;
        }
    }
    let destinations = &whole["properties"]["monitor"]["properties"]["notify"];
    let (_, destination) = super::schema::named_set(destinations).unwrap();
    let breaking = [
        json!({"type": "ntfy"}),
        json!({"type": "email", "url": "smtps://a"}),
    ];
    for (rule, entry) in super::rules::Rule::all_of(destination).zip(breaking) {
        let error = refusal(&json!({"monitor": {"notify": {"x": entry}}}).to_string());
        assert!(error.contains(rule.reason), "{error}");
        broken += 1;
    }
    let (_, backup) = super::schema::named_set(&whole["properties"]["backups"]).unwrap();
    for rule in super::rules::Rule::all_of(backup) {
        let error = refusal(r#"{"backups": {"x": {"password_file": "/p"}}}"#);
        assert!(error.contains(rule.reason), "{error}");
        broken += 1;
    }
    let pwm = &whole["properties"]["fan_control"]["properties"]["pwm"];
    for (rule, device) in super::rules::Rule::all_of(pwm).zip([None, Some("it87.2624")]) {
        let pwm = json!({"platform_device": device, "min_start": 1, "max_stop": 1});
        let error = refusal(&json!({"fan_control": {"pwm": pwm}}).to_string());
        assert!(error.contains(rule.reason), "{error}");
        broken += 1;
    }
    let stated = whole.to_string().matches("\"then\":").count();
    assert_eq!(broken, stated, "a rule lies deeper than this test looks");
}

#[test]
fn a_period_is_a_span_or_a_word_for_one() {
    for (text, hours) in [("daily", 24), ("weekly", 168), ("1d 12h", 36)] {
        assert_eq!(text.parse::<Period>().unwrap().duration().as_hours(), hours);
    }
    assert!("monthly".parse::<Period>().is_err());
}

#[test]
fn mistakes_about_messages_and_metrics_are_named() {
    let hook = r#"{"type": "webhook", "url": "https://a"}"#;
    let notify = |entries: &str| format!(r#"{{"monitor": {{"notify": {{{entries}}}}}}}"#);
    for (text, expected) in [
        (
            notify(&format!(r#""a": {hook}, "a": {hook}"#)),
            r#""a" is given twice"#,
        ),
        (
            notify(&format!(r#""a b": {hook}"#)),
            "not a name for a destination",
        ),
        (
            notify(r#""a": {"type": "ntfy", "url": "a", "url_file": "/b"}"#),
            "exactly one of",
        ),
        (
            notify(r#""a": {"type": "ntfy", "url_file": "url"}"#),
            "give that file's absolute path",
        ),
        (
            notify(r#""a": {"type": "email", "url": "a", "to": ["a@b\nBcc: c@d"]}"#),
            "not an email address",
        ),
        (
            notify(r#""a": {"type": "ntfy", "url": "a", "token": "b"}"#),
            "unknown key",
        ),
        (
            r#"{"metrics": {"textfile": "/run/braid"}}"#.into(),
            "ends in .prom",
        ),
        (
            r#"{"metrics": {"textfile": "/mnt/storage/braid.prom"}}"#.into(),
            "is on the pool",
        ),
    ] {
        assert!(refusal(&text).contains(expected), "{}", refusal(&text));
    }
    // It is named when it is used, so that the monitor and the other destinations go on.
    Config::parse(notify(r#""a": {"type": "ntfy", "url": "no URL"}"#).as_bytes()).unwrap();
}

#[test]
fn a_secret_that_is_pasted_in_the_place_of_its_file_is_not_shown() {
    let error = refusal(r#"{"monitor": {"heartbeat": {"url_file": "https://a/SECRET"}}}"#);
    assert!(
        error.contains("url_file: its value is not the path"),
        "{error}"
    );
    assert!(!error.contains("SECRET"), "{error}");
}

#[test]
fn mistakes_about_folders_and_snapshots_are_named() {
    let folder = |settings| json!({"folders": {"a": settings}});
    for (config, cause) in [
        (json!({"folders": {"a/b": {}}}), "no slash"),
        (json!({"folders": {".snapshots": {}}}), "no dot"),
        (folder(json!({"mode": "0790"})), "digits from 0 to 7"),
        (folder(json!({"mode": 770})), "folders.a.mode"),
        (folder(json!({"owner": "a b"})), "folders.a.owner"),
        (
            folder(json!({"nocow": true, "compression": "zstd"})),
            "both nocow and compression",
        ),
        (json!({"compression": "zstd:16"}), "1 to 15"),
        (
            json!({"snapshots": {"exclude": ["/etc"]}}),
            "not in the pool",
        ),
        (json!({"snapshots": {"exclude": ["a/../b"]}}), "without .."),
        (
            json!({"snapshots": {"keep": {"daily": 10_001}}}),
            "at most 10000",
        ),
        (
            json!({"snapshots": {"interval": "often"}}),
            "snapshots.interval",
        ),
    ] {
        let error = refusal(&config.to_string());
        assert!(error.contains(cause), "{error}");
    }
    assert!(refusal(r#"{"folders": {"a": {}, "a": {}}}"#).contains("twice"));
}

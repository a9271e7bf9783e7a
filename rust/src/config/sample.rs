//! A made-up configuration with every shape that `schema` lists, and the tests that need one.
//!
//! Its snapshot is also the input of `checks/module/sample.nix`, which shows that Nix reads the
//! same schema in the same way.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::rules::Rule;
use super::values::ShellCommand;
use super::{GroupName, parse_checked, schema};

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Sample {
    /// A section that holds a named set.
    post_office: PostOffice,
    /// A named set of plain values.
    short_cuts: BTreeMap<GroupName, ShellCommand>,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct PostOffice {
    /// A named set of sections.
    send_to: BTreeMap<GroupName, Destination>,
    /// A list of sections.
    relays: Vec<Retry>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["mail_to"], "a letter needs an address").when("type", "email"))]
#[schemars(transform = Rule::needs(&["url", "url_file"], "it has to go somewhere"))]
struct Destination {
    /// A required enumeration whose variants are explained.
    #[serde(rename = "type")]
    kind: Kind,
    /// The same, or null.
    second_type: Option<Kind>,
    /// A plain enumeration, or null.
    urgency: Option<Urgency>,
    /// A list that a rule needs.
    #[serde(default)]
    mail_to: Vec<GroupName>,
    /// One of two alternatives.
    url: Option<String>,
    /// The other one.
    url_file: Option<String>,
    /// A section inside an entry.
    #[serde(default)]
    retry: Retry,
    /// A section, or null.
    last_try: Option<Retry>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Kind {
    /// By SMTP, with a comment that
    /// takes two lines.
    Email,
    WebHook,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Urgency {
    Low,
    VeryHigh,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["wait_sec"], "it has to wait").when("enable", true))]
struct Retry {
    /// A switch that needs another key.
    enable: bool,
    /// A number, or null.
    #[schemars(range(min = 1, max = 60))]
    wait_sec: Option<u64>,
}

fn parse(given: &Value) -> anyhow::Result<Sample> {
    parse_checked(given.to_string().as_bytes())
}

fn with_destination(destination: Value) -> Value {
    json!({"post_office": {"send_to": {"my_phone": destination}}})
}

/// After a change, accept the new snapshot and run `checks/module-eval`.
#[test]
fn what_nix_has_to_agree_with() {
    let given = json!({
        "post_office": {
            "relays": [{"wait_sec": 3}],
            "send_to": {
                "my_phone": {"type": "web_hook", "url_file": "/run/url", "last_try": {"wait_sec": 2}},
                "Big-Boss": {
                    "type": "email", "second_type": "web_hook", "urgency": "very_high", "url": "smtp://a",
                    "mail_to": ["boss"], "retry": {"enable": true, "wait_sec": 60}, "last_try": null,
                },
            },
        },
        "short_cuts": {"say_yes": "yes"},
    });
    let broken = [
        with_destination(json!({"type": "email", "url": "a"})),
        with_destination(json!({"type": "web_hook"})),
        with_destination(json!({"type": "web_hook", "url": "a", "url_file": "b"})),
        with_destination(json!({"type": "web_hook", "url": "a", "retry": {"enable": true}})),
        with_destination(json!({"type": "web_hook", "url": "a", "last_try": {"enable": true}})),
        json!({"post_office": {"relays": [{}, {"enable": true}]}}),
    ]
    .map(|given| json!({"given": given, "error": parse(&given).unwrap_err().to_string()}));
    let agreed = json!({
        "schema": schema::of::<Sample>(),
        "given": given,
        "with_defaults": parse(&given).unwrap(),
        "broken": broken,
    });
    insta::assert_snapshot!("sample", format!("{agreed:#}"));
}

/// A type that `schema` does not list would otherwise fail only when NixOS evaluates it.
#[test]
fn every_field_has_a_shape_that_the_readers_know() {
    fn check(node: &Value, path: &str) {
        let has_kind = |kind| schema::has_type(node, kind);
        if let Some(keys) = schema::section(node) {
            for (key, inner) in keys {
                let path = format!("{path}.{key}");
                assert!(
                    inner["description"].is_string(),
                    "{path} needs a doc comment"
                );
                // Nix knows only the key's default, and serde takes the section's if it is left out.
                let default = node["default"].get(key).unwrap_or(&inner["default"]);
                assert_eq!(*default, inner["default"], "{path} has two defaults");
                check(inner, &path);
            }
        } else if let Some((_, entry)) = schema::named_set(node) {
            check(entry, path);
        } else if has_kind("array") {
            check(&node["items"], path);
        } else if has_kind("integer") {
            let has_range = node["minimum"].is_number() && node["maximum"].is_number();
            assert!(has_range, "{path} needs #[schemars(range(min, max))]");
        } else {
            let is_known = has_kind("string") || has_kind("boolean");
            assert!(
                is_known,
                "{path} has a type that config::schema does not list"
            );
        }
    }
    check(&schema::of::<super::Config>(), "Config");
    check(&schema::of::<Sample>(), "Sample");
}

#[test]
fn a_refusal_inside_a_named_set_has_the_name_and_the_cause() {
    for (destination, expected) in [
        (
            json!({"tipe": "email"}),
            r#"unknown key "post_office.send_to.my_phone.tipe": did you mean "type"?"#,
        ),
        (
            json!({"urlFile": "a"}),
            r#"my_phone.urlFile": did you mean "url_file"? Keys in this file are snake_case"#,
        ),
        (
            json!({"last_try": {"wait_secs": 1}}),
            r#"my_phone.last_try.wait_secs": did you mean "wait_sec"?"#,
        ),
        (json!({"retry.enable": true}), r#"nest it, as in "retry""#),
        (json!(["email"]), "my_phone must be an object"),
        (json!({"retry": null}), "my_phone.retry must be an object"),
        (json!({}), "my_phone: missing field `type`"),
        (
            json!({"type": "fax"}),
            "my_phone.type: unknown variant `fax`, expected `email` or `web_hook`",
        ),
    ] {
        let refusal = parse(&with_destination(destination)).unwrap_err();
        assert!(refusal.to_string().contains(expected), "{refusal}");
    }
}

#[test]
fn a_refusal_around_a_named_set_shows_its_shape() {
    for (office, expected) in [
        (
            json!({"send_to": {"type": "email"}}),
            r#"post_office.send_to.type belongs inside an entry that you name, as in {"NAME": {"type": ...}}"#,
        ),
        (
            json!({"send_to": [{"type": "email"}]}),
            r#"post_office.send_to must be an object in braces, with a name for each entry"#,
        ),
        (json!({"url": "a"}), r#"belongs inside "send_to.NAME""#),
        (json!({"send_to.a": {}}), r#"nest it, as in "send_to""#),
        (
            json!({"send_to": {"a b": {}}}),
            r#""a b" is not a group name"#,
        ),
        (json!({"send_to": {"\u{1b}[2J": {"x": 1}}}), "unknown key"),
        (
            json!({"relays": [{"enabel": true}]}),
            r#""post_office.relays.0.enabel": did you mean "enable"?"#,
        ),
    ] {
        let refusal = parse(&json!({"post_office": office})).unwrap_err();
        let refusal = refusal.to_string();
        assert!(refusal.contains(expected), "{refusal}");
        assert!(!refusal.contains(char::is_control), "{refusal:?}");
    }
}

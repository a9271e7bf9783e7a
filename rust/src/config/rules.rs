//! Rules between the keys of a section, such as "`enable` needs `key_device`".
//!
//! A rule is stated once, in the schema. From there `check` enforces it, the NixOS module makes an
//! assertion of it, and the options page explains it.

use anyhow::{Result, bail};
use schemars::Schema;
use schemars::transform::Transform;
use serde_json::{Map, Value, json};

use super::schema::{elements, named_set, section};

/// Put on a struct with `#[schemars(transform = Rule::needs(..).when(..))]`, as often as need be.
pub struct Rule<'a> {
    /// Exactly one of these keys has to be set: neither null nor an empty list.
    pub needed: Vec<&'a str>,
    /// The rule applies while each of these keys meets its condition, and always if there is none.
    pub conditions: Vec<(&'a str, Condition)>,
    pub reason: &'a str,
}

pub enum Condition {
    Is(Value),
    /// The key is a list with this in it. Its default has to be such a list.
    Lists(Value),
}

impl<'a> Rule<'a> {
    /// Give several keys where they are alternatives, such as `url` and `url_file`.
    pub fn needs(keys: &[&'a str], reason: &'a str) -> Self {
        Self {
            needed: keys.to_vec(),
            conditions: Vec::new(),
            reason,
        }
    }

    pub fn when(mut self, key: &'a str, value: impl Into<Value>) -> Self {
        self.conditions.push((key, Condition::Is(value.into())));
        self
    }

    pub fn when_listed(mut self, key: &'a str, value: impl Into<Value>) -> Self {
        self.conditions.push((key, Condition::Lists(value.into())));
        self
    }

    /// The rules of a section, as `transform` wrote them.
    pub fn all_of(schema: &'a Value) -> impl Iterator<Item = Self> {
        elements(&schema["allOf"]).iter().map(|rule| Self {
            needed: elements(&rule["then"]["oneOf"])
                .iter()
                .filter_map(|choice| choice["required"][0].as_str())
                .collect(),
            conditions: section(&rule["if"])
                .into_iter()
                .flatten()
                .map(|(key, condition)| match condition.get("contains") {
                    Some(item) => (key.as_str(), Condition::Lists(item["const"].clone())),
                    None => (key.as_str(), Condition::Is(condition["const"].clone())),
                })
                .collect(),
            reason: rule["description"].as_str().unwrap_or_default(),
        })
    }

    fn is_broken_by(&self, settings: &Value) -> bool {
        let is_set = |key: &str| !settings[key].is_null() && settings[key] != json!([]);
        self.conditions
            .iter()
            .all(|(key, condition)| match condition {
                Condition::Is(value) => settings[key] == *value,
                Condition::Lists(value) => elements(&settings[key]).contains(value),
            })
            && self.needed.iter().filter(|key| is_set(key)).count() != 1
    }

    /// The rule in words. `subject` names the section, and `name` names a key of it.
    /// `nix/schema.nix` has the same words.
    pub fn describe(&self, subject: &str, name: impl Fn(&str) -> String) -> String {
        let conditions: Vec<String> = self
            .conditions
            .iter()
            .map(|(key, condition)| match condition {
                Condition::Is(Value::Bool(true)) => name(key),
                Condition::Is(value) => format!("{} = {value}", name(key)),
                Condition::Lists(value) => format!("{value} in {}", name(key)),
            })
            .collect();
        let subject = if conditions.is_empty() {
            subject.into()
        } else {
            conditions.join(" with ")
        };
        let needed: Vec<String> = self.needed.iter().map(|key| name(key)).collect();
        let choice = if needed.len() > 1 {
            "exactly one of "
        } else {
            ""
        };
        format!(
            "{subject} needs {choice}{}: {}",
            needed.join(" and "),
            self.reason
        )
    }
}

impl Transform for Rule<'_> {
    fn transform(&mut self, schema: &mut Schema) {
        let conditions: Map<String, Value> = self
            .conditions
            .iter()
            .map(|(key, condition)| match condition {
                Condition::Is(value) => (key.to_string(), json!({"const": value})),
                Condition::Lists(value) => (key.to_string(), json!({"contains": {"const": value}})),
            })
            .collect();
        // A list that is left out has its default, and so meets its condition.
        let required = conditions
            .iter()
            .filter(|(_, it)| it.get("const").is_some());
        let keys: Vec<&String> = required.map(|(key, _)| key).collect();
        let choices: Vec<Value> = self
            .needed
            .iter()
            .map(|&key| json!({"required": [key], "properties": {key: {"not": {"enum": [null, []]}}}}))
            .collect();
        let rule = json!({
            "description": self.reason,
            "if": {"type": "object", "required": keys, "properties": conditions},
            "then": {"oneOf": choices},
        });
        if let Value::Array(rules) = schema.ensure_object().entry("allOf").or_insert(json!([])) {
            rules.push(rule);
        }
    }
}

/// Refuses `settings`, which have their defaults filled in, if they break a rule at any depth.
pub(super) fn check(settings: &Value, schema: &Value, prefix: &str) -> Result<()> {
    for (index, item) in elements(settings).iter().enumerate() {
        check(item, &schema["items"], &format!("{prefix}{index}."))?;
    }
    let Some(keys) = settings.as_object() else {
        return Ok(());
    };
    if let Some(rule) = Rule::all_of(schema).find(|rule| rule.is_broken_by(settings)) {
        let subject = prefix.strip_suffix('.').unwrap_or("the configuration");
        bail!(rule.describe(subject, |key| format!("{prefix}{key}")));
    }
    for (key, value) in keys {
        let inner = named_set(schema).map_or(&schema["properties"][key], |(_, entry)| entry);
        check(value, inner, &format!("{prefix}{key}."))?;
    }
    Ok(())
}

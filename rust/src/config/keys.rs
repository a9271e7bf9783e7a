//! Finds mistyped keys before serde does, so that the error can say which key was meant.

use anyhow::{Result, bail};
use heck::ToSnakeCase;
use serde_json::{Map, Value};

use crate::model::text::{excerpt, nearest};

/// Refuses any key of `given` that `known`, the serialised defaults, does not have at the same
/// place.
pub(super) fn check(given: &Value, known: &Value, prefix: &str) -> Result<()> {
    let Some(known) = known.as_object() else {
        return Ok(());
    };
    // serde would read a list as a struct's fields in order.
    let Some(given) = given.as_object() else {
        let what = prefix.strip_suffix('.').unwrap_or("the configuration");
        bail!(
            "{what} must be an object in braces, with any of the keys {}",
            list(known)
        );
    };
    for (key, value) in given {
        match known.get(key) {
            Some(section) => check(value, section, &format!("{prefix}{key}."))?,
            None => bail!(
                "unknown key \"{prefix}{}\": {}",
                excerpt(key, 60),
                advice(key, known)
            ),
        }
    }
    Ok(())
}

fn advice(key: &str, known: &Map<String, Value>) -> String {
    let snake = key
        .split('.')
        .map(str::to_snake_case)
        .collect::<Vec<_>>()
        .join(".");
    if known.contains_key(&snake) {
        return format!(
            "did you mean \"{snake}\"? Keys in this file are snake_case; only the Nix options \
             are camelCase"
        );
    }
    if let Some((section, inner)) = snake.split_once('.')
        && known.get(section).is_some_and(Value::is_object)
    {
        return format!(
            "nest it, as in \"{section}\": {{\"{}\": ...}}",
            excerpt(inner, 60)
        );
    }
    let mut homes = known
        .iter()
        .filter(|(_, section)| section.get(&snake).is_some());
    if let (Some((section, _)), None) = (homes.next(), homes.next()) {
        return format!("\"{snake}\" belongs inside \"{section}\"");
    }
    match nearest(&snake, known.keys().map(String::as_str)) {
        Some(meant) => format!("did you mean \"{meant}\"?"),
        None => format!("the keys here are {}", list(known)),
    }
}

fn list(known: &Map<String, Value>) -> String {
    known
        .keys()
        .map(String::as_str)
        .collect::<Vec<_>>()
        .join(", ")
}

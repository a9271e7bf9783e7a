//! Finds mistyped keys before serde does, so that the error can say which key was meant.

use anyhow::{Result, bail};
use heck::ToSnakeCase;
use serde_json::{Map, Value};

use super::schema::{elements, has_type, named_set, section};
use crate::model::text::{excerpt, nearest};

/// Refuses any key of `given` that `schema` does not have at the same place.
pub(super) fn check(given: &Value, schema: &Value, prefix: &str) -> Result<()> {
    if given.is_null() && has_type(schema, "null") {
        Ok(())
    } else if let Some(known) = section(schema) {
        check_section(given, known, prefix)
    } else if let Some((_, entry)) = named_set(schema) {
        check_named_set(given, entry, prefix)
    } else if let Some(item) = schema.get("items") {
        let mut items = elements(given).iter().enumerate();
        items.try_for_each(|(index, value)| check(value, item, &format!("{prefix}{index}.")))
    } else {
        Ok(())
    }
}

fn check_section(given: &Value, known: &Map<String, Value>, prefix: &str) -> Result<()> {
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
            Some(inner) => check(value, inner, &format!("{prefix}{key}."))?,
            None => bail!(
                "unknown key \"{prefix}{}\": {}",
                excerpt(key, 60),
                advice(key, known)
            ),
        }
    }
    Ok(())
}

fn check_named_set(given: &Value, entry: &Value, prefix: &str) -> Result<()> {
    let Some(given) = given.as_object() else {
        bail!(
            "{} must be an object in braces, with a name for each entry, as in {{\"NAME\": ...}}",
            prefix.trim_end_matches('.')
        );
    };
    for (name, value) in given {
        if has_key(entry, name) && !value.is_object() {
            bail!(
                "{prefix}{name} belongs inside an entry that you name, as in \
                 {{\"NAME\": {{\"{name}\": ...}}}}"
            );
        }
        check(value, entry, &format!("{prefix}{}.", excerpt(name, 60)))?;
    }
    Ok(())
}

fn has_key(schema: &Value, key: &str) -> bool {
    section(schema).is_some_and(|known| known.contains_key(key))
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
        && known
            .get(section)
            .is_some_and(|schema| has_type(schema, "object"))
    {
        return format!(
            "nest it, as in \"{section}\": {{\"{}\": ...}}",
            excerpt(inner, 60)
        );
    }
    let mut homes = known
        .iter()
        .filter_map(|(home, schema)| match named_set(schema) {
            Some((_, entry)) => has_key(entry, &snake).then(|| format!("{home}.NAME")),
            None => has_key(schema, &snake).then(|| home.clone()),
        });
    if let (Some(home), None) = (homes.next(), homes.next()) {
        return format!("\"{snake}\" belongs inside \"{home}\"");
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

//! The manual's page of options.

use std::collections::BTreeMap;

use anyhow::Result;
use heck::ToLowerCamelCase;
use serde::Deserialize;
use serde_json::Value;

use crate::config::schema::{self, elements, has_type, named_set, section};
use crate::config::{Config, Rule};

/// The page opens with these and ends with `LAST`. The rest go between them, by the alphabet.
const FIRST: [&str; 8] = [
    "enable",
    "mountPoint",
    "poolBoundServices",
    "poolAccessGroup",
    "monitor",
    "autoScrub",
    "autoUnlock",
    "autoSuspend",
];
const LAST: [&str; 5] = [
    "package",
    "packages",
    "finalPackage",
    "lockSystemdStopDeadlineSecs",
    "systemdLifecycle",
];

const INTRODUCTION: &str = "# Options\n\n\
    On NixOS, set these options and rebuild. On other hosts, write their JSON keys into `/etc/braid/config.json` and \
    run `braid install`. Whatever has a default can be left out, and an unknown key is an error.\n";

/// An option that is no part of `Config`. `nix/options.nix` declares it with the same words.
#[derive(Deserialize)]
struct NixosOption {
    description: String,
    value: String,
    default: String,
}

pub fn page() -> Result<String> {
    let nixos: BTreeMap<String, NixosOption> =
        serde_json::from_str(include_str!("../config/nixos-options.json"))?;
    let mut entries = entries(&schema::of::<Config>(), "", "");
    entries.extend(nixos.into_iter().map(|(name, option)| {
        let text = format!(
            "\n## braid.{name}\n\n{}\n\n- Only on NixOS\n- Value: {}\n- Default: {}\n",
            option.description, option.value, option.default
        );
        (name, text)
    }));
    entries.sort_by_key(|(name, _)| {
        let top = name.split('.').next();
        let place_in = |list: &[&str]| list.iter().position(|&each| Some(each) == top);
        let first = place_in(&FIRST).unwrap_or(FIRST.len());
        (first, place_in(&LAST), name.clone())
    });
    Ok(INTRODUCTION.to_string() + &joined(entries))
}

fn joined(entries: Vec<(String, String)>) -> String {
    entries.into_iter().map(|(_, text)| text).collect()
}

/// Each key of a section, by its name in Nix, with the text for it and for all that is below it.
/// The prefixes lead to the section, in JSON and in Nix.
fn entries(parent: &Value, key_prefix: &str, option_prefix: &str) -> Vec<(String, String)> {
    let is_required = |key: &str| elements(&parent["required"]).iter().any(|each| each == key);
    let is_needed = |key: &str| Rule::all_of(parent).any(|rule| rule.needed.contains(&key));
    let mut keys: Vec<_> = section(parent).into_iter().flatten().collect();
    keys.sort_by_key(|(key, node)| {
        let has_keys = section_below(node).is_some();
        (
            has_keys,
            *key != "enable",
            !is_required(key),
            !is_needed(key),
        )
    });

    let entry = |(key, node): (&String, &Value)| {
        let path = format!("{key_prefix}{key}");
        let option = format!("{option_prefix}{}", key.to_lower_camel_case());
        let level = if key_prefix.is_empty() { "##" } else { "###" };
        let description = node["description"].as_str().unwrap_or_default();
        let mut text = format!("\n{level} braid.{option}\n\n{description}\n");
        if section(node).is_none() || has_type(node, "null") {
            let default = if is_required(key) {
                "Required".into()
            } else {
                format!("Default: `{}`", node["default"])
            };
            text += &format!(
                "\n- JSON key: `{path}`\n- Value: {}\n- {default}\n",
                kind(node)
            );
        }
        for rule in Rule::all_of(parent).filter(|rule| rule.needed.contains(&key.as_str())) {
            let name = |key: &str| format!("`{}`", key.to_lower_camel_case());
            text += &format!("- {}\n", rule.describe("It", name));
        }
        if let Some((step, inner)) = section_below(node) {
            let (path, option) = (format!("{path}{step}"), format!("{option}{step}"));
            text += &joined(entries(inner, &path, &option));
        }
        (option, text)
    };
    keys.into_iter().map(entry).collect()
}

/// The section that `node` is or holds, and what stands between its name and that section's keys.
fn section_below(node: &Value) -> Option<(&'static str, &Value)> {
    let (step, inner) = match (named_set(node), node.get("items")) {
        (Some((_, entry)), _) => (".NAME.", entry),
        (None, Some(item)) => (".N.", item),
        (None, None) => (".", node),
    };
    section(inner).map(|_| (step, inner))
}

fn kind(node: &Value) -> String {
    let kind = if let Some(choices) = node.get("enum") {
        let choices: Vec<String> = elements(choices)
            .iter()
            .filter(|choice| !choice.is_null())
            .map(|choice| format!("`{choice}`"))
            .collect();
        format!("one of {}", choices.join(", "))
    } else if let Some((pattern, entry)) = named_set(node) {
        format!(
            "any number of names that match `{pattern}`, each with {}",
            kind(entry)
        )
    } else if section(node).is_some() {
        "the settings below".into()
    } else if has_type(node, "array") {
        format!("a list, each item {}", kind(&node["items"]))
    } else if has_type(node, "boolean") {
        "true or false".into()
    } else if has_type(node, "integer") {
        format!(
            "a whole number from {} to {}",
            node["minimum"], node["maximum"]
        )
    } else {
        node["title"].as_str().unwrap_or("text").into()
    };
    if has_type(node, "null") {
        kind + ", or null"
    } else {
        kind
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::sample::Sample;

    #[test]
    fn every_shape_has_its_entry() {
        insta::assert_snapshot!("sample", joined(entries(&schema::of::<Sample>(), "", "")));
    }

    #[test]
    fn the_page_opens_with_what_matters_most_and_ends_with_what_is_rare() {
        let page = page().unwrap();
        let mut names: Vec<&str> = page
            .lines()
            .filter_map(|line| line.strip_prefix("## braid.")?.split('.').next())
            .collect();
        names.dedup();
        assert!(
            names.starts_with(&FIRST) && names.ends_with(&LAST),
            "{names:?}"
        );
    }
}

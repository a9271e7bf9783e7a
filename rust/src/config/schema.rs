//! The JSON Schema of a configuration, in the few shapes that its readers know.
//!
//! Those are `keys`, `rules`, the options page and `nix/schema.nix`. Each node has a `type`, which
//! is a list with "null" where null is allowed, and is one of these:
//!
//! | node | in Rust | has |
//! | --- | --- | --- |
//! | section | a struct | `properties`; `required` for keys with no default; its rules in `allOf` |
//! | named set | `BTreeMap<Name, T>` | `patternProperties` with the pattern of a `checked_string!` |
//! | list | `Vec<T>` | `items`; `minItems` of 1 if it may not be empty |
//! | enumeration | an enum without fields | `enum` |
//! | other value | `bool`, a number, a `checked_string!` | `minimum` and `maximum`, or `pattern` |
//!
//! `sample` has one of each.

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde_json::{Map, Value, json};

/// Without references, so that a reader needs no more than a recursive walk.
pub fn of<T: JsonSchema>() -> Value {
    SchemaSettings::draft2020_12()
        .with(|settings| settings.inline_subschemas = true)
        .with_transform(RecursiveTransform(|schema: &mut Schema| {
            let is_nullable = unwrap_option(schema);
            unwrap_description(schema);
            list_choices(schema);
            if is_nullable {
                allow_null(schema);
            }
        }))
        .into_generator()
        .into_root_schema_for::<T>()
        .to_value()
}

/// The keys of a section, each with its schema.
pub fn section(schema: &Value) -> Option<&Map<String, Value>> {
    schema.get("properties")?.as_object()
}

/// The pattern of a named set's names, and the schema of each of its entries.
pub fn named_set(schema: &Value) -> Option<(&String, &Value)> {
    schema.get("patternProperties")?.as_object()?.iter().next()
}

pub fn has_type(schema: &Value, name: &str) -> bool {
    schema["type"] == name || elements(&schema["type"]).iter().any(|each| each == name)
}

/// What a JSON array holds. Anything else holds nothing.
pub fn elements(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// schemars writes some `Option<T>` as "any of `T` and null". This leaves `T`, and is true if so.
fn unwrap_option(schema: &mut Schema) -> bool {
    let inner = match schema.get("anyOf").map(elements) {
        Some([Value::Object(inner), null]) if null["type"] == "null" => inner.clone(),
        _ => return false,
    };
    schema.remove("anyOf");
    for (key, value) in inner {
        // The field's description outranks its type's.
        schema.ensure_object().entry(key).or_insert(value);
    }
    true
}

fn allow_null(schema: &mut Schema) {
    if let Some(kind) = schema.get_mut("type") {
        *kind = json!([kind, "null"]);
    }
    if let Some(Value::Array(choices)) = schema.get_mut("enum") {
        choices.push(Value::Null);
    }
}

/// Line breaks in a doc comment only follow the width of the source.
fn unwrap_description(schema: &mut Schema) {
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}

/// schemars writes an enum whose variants have doc comments as "one of" these. This makes it a
/// plain `enum`, and adds the comments to its description.
fn list_choices(schema: &mut Schema) {
    let variants = schema.get("oneOf").map(elements).unwrap_or_default();
    if variants.is_empty() || variants.iter().any(|variant| variant["type"] != "string") {
        return;
    }
    let (mut choices, mut meanings) = (Vec::new(), String::new());
    for variant in variants {
        choices.extend(elements(&variant["enum"]).iter().cloned());
        choices.extend(variant.get("const").cloned());
        if let Some(meaning) = variant["description"].as_str() {
            meanings += &format!("\n\n`{}`: {}", variant["const"], meaning.replace('\n', " "));
        }
    }
    schema.remove("oneOf");
    schema.insert("type".into(), "string".into());
    schema.insert("enum".into(), choices.into());
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description += &meanings;
    }
}

//! The JSON Schema of the configuration, from which Nix makes its options.

use anyhow::Result;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use serde_json::Value;

use super::File;
use crate::config::Config;

/// Without references, so that a reader needs no more than a recursive walk.
pub fn value() -> Value {
    SchemaSettings::draft2020_12()
        .with(|settings| settings.inline_subschemas = true)
        .with_transform(RecursiveTransform(unwrap_description))
        .into_generator()
        .into_root_schema_for::<Config>()
        .to_value()
}

pub fn render() -> Result<File> {
    Ok(File {
        path: "config.schema.json".into(),
        text: serde_json::to_string_pretty(&value())? + "\n",
    })
}

/// Line breaks in a doc comment only follow the width of the source.
fn unwrap_description(schema: &mut schemars::Schema) {
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}

//! The JSON Schema of the configuration, from which Nix makes its options.

use anyhow::Result;

use super::File;
use crate::config::{Config, schema};

pub fn render() -> Result<File> {
    Ok(File {
        path: "config.schema.json".into(),
        text: serde_json::to_string_pretty(&schema::of::<Config>())? + "\n",
    })
}

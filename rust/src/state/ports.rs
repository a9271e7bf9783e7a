//! ports.json: where each member and spare was last plugged in. It holds only hints, so a fault of
//! it stops nothing.

use std::path::PathBuf;

use anyhow::Result;

use super::store;
use crate::model::drive::Ports;
use crate::model::paths;

fn path() -> PathBuf {
    paths::state_file("ports.json")
}

pub fn exists() -> bool {
    path().exists()
}

pub fn load() -> Ports {
    store::load(&path()).ok().flatten().unwrap_or_default()
}

/// A file of a later release stays as it is, and a corrupt one is kept aside.
pub fn save(ports: &Ports) -> Result<()> {
    match store::load::<Ports>(&path()) {
        Err(error) if error.is::<store::Newer>() => return Err(error),
        Err(_) => _ = store::keep_aside(&path(), "corrupt")?,
        Ok(_) => {}
    }
    store::save(&path(), ports)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Ports>(include_str!("stored/ports.json"));
    }
}

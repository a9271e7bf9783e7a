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

pub fn save(ports: &Ports) -> Result<()> {
    store::replace(&path(), ports)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_loads_whole_and_damage_is_named() {
        store::tests::assert_sample_loads::<Ports>(include_str!("stored/ports.json"));
    }
}

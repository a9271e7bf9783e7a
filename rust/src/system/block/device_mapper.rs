//! What a `cryptsetup open` leaves behind when it is killed.

use std::time::Duration;

use crate::model::Mapper;
use crate::system::host::wait_until;
use crate::system::process::tool::Tool;

const UDEV_PATIENCE: Duration = Duration::from_secs(30);

/// Removes a mapper that never had a table in use, and returns whether it did. cryptsetup will
/// neither close such a mapper nor open another of its name, and until a table is loaded sysfs does
/// not list it.
pub fn remove_if_half_made(name: &str) -> bool {
    let tables = Tool::new("dmsetup")
        .args([
            "info",
            "--columns",
            "--noheadings",
            "--options=tables_loaded",
            name,
        ])
        .run();
    tables.is_ok_and(|tables| matches!(tables.trim_ascii(), b"None" | b"Inactive"))
        && Tool::new("dmsetup")
            .args(["remove", "--retry", name])
            .run()
            .is_ok()
}

/// Waits, as cryptsetup would have, for udev to put a mapper's name into /dev. A timeout is not
/// reported here: the next use of the path fails instead.
pub fn await_path(name: &str) {
    let _ = wait_until(UDEV_PATIENCE, || Ok(Mapper::path_of(name).exists()));
}

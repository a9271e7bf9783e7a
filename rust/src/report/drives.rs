//! `braid disks`. Keys are only ever added.

use console::style;
use serde_json::{Value, json};

use super::layout::table;
use super::text::cell;
use crate::model::drive::ListedDisk;
use crate::model::text::{bytes, excerpt, printable_path};

/// Two lines for each disk: one could not hold its path too.
pub fn text(disks: &[ListedDisk]) -> String {
    if disks.is_empty() {
        return "This machine has no disk.".into();
    }
    let titles = ["ROLE", "NAME", "SIZE", "MODEL", "SERIAL", "PORT"];
    let titles = titles.map(|title| style(title).bold().to_string()).into();
    let rows = disks.iter().map(|disk| {
        vec![
            disk.role.to_string(),
            cell(disk.name.as_ref()),
            cell(disk.size.map(bytes)),
            cell(disk.hardware.model.as_ref()),
            cell(disk.hardware.serial.as_ref()),
            cell(disk.port.as_ref()),
        ]
    });
    let paths = disks.iter().map(|disk| {
        let detail = (disk.detail.as_ref()).map(|it| format!("  ({})", excerpt(it, 200)));
        let path = printable_path(&disk.hardware.by_id);
        format!("\n  {path}{}", detail.unwrap_or_default())
    });
    let lines = table(std::iter::once(titles).chain(rows).collect());
    let lines = lines
        .into_iter()
        .zip([String::new()].into_iter().chain(paths));
    Vec::from_iter(lines.map(|(row, path)| row + &path)).join("\n")
}

pub fn json(disks: &[ListedDisk]) -> Value {
    let disk = |disk: &ListedDisk| {
        json!({
            "role": disk.role,
            "name": disk.name,
            "by_id": disk.hardware.by_id.to_string_lossy(),
            "path": disk.path.as_ref().map(|path| path.to_string_lossy()),
            "size_bytes": disk.size,
            "model": disk.hardware.model,
            "serial": disk.hardware.serial,
            "port": disk.port.as_ref().map(ToString::to_string),
            "detail": disk.detail,
        })
    };
    json!({"disks": Vec::from_iter(disks.iter().map(disk))})
}

#[cfg(test)]
pub mod tests {
    use strum::IntoEnumIterator;

    use super::*;
    use crate::model::Hardware;
    use crate::model::drive::Role;
    use crate::model::drive::examples::port;

    pub fn one_of_each_role() -> Vec<ListedDisk> {
        let disk = |(number, role)| ListedDisk {
            role,
            name: (role <= Role::Spare).then(|| format!("d{number}")),
            hardware: Hardware {
                by_id: format!("/dev/disk/by-id/ata-{number}").into(),
                model: Some("A\x1b[2J".into()),
                serial: Some(format!("SN{number}")),
            },
            path: Some("/dev/sda".into()),
            size: Some(4 << 40),
            port: Some(port(number)),
            detail: (role == Role::InUse).then(|| "holds ext4\n".into()),
        };
        (1..).zip(Role::iter()).map(disk).collect()
    }

    #[test]
    fn each_disk_has_its_path_on_a_line_of_its_own() {
        insta::assert_snapshot!(console::strip_ansi_codes(&text(&one_of_each_role())));
    }
}

//! The folders and what snapshots cover, as they are on the pool now.

use std::path::Path;

use anyhow::Result;

use super::check::Check;
use crate::config::Config;
use crate::model::snapshots::layout;
use crate::model::text::{count, list, printable_path};
use crate::model::{Command, FolderProblem, FoundFolder, Remedy, SnapshotRemedy};
use crate::plan::folders;
use crate::plan::snapshots::{is_covered, title};
use crate::probe::folders::{find, wanted};
use crate::probe::snapshots::PoolTop;
use crate::report::Report;

pub fn check(config: &Config, report: &Report) -> Vec<Check> {
    let is_usable =
        report.evidence.pool_in_service().is_some() && report.evidence.facts.hung.is_empty();
    if !is_usable || (config.folders.is_empty() && !config.snapshots.enable) {
        return Vec::new();
    }
    let look = || {
        let top = PoolTop::open(&config.mount_point)?;
        anyhow::Ok([folders(config, &top, report)?, coverage(config, &top)?].concat())
    };
    look().unwrap_or_else(|error| {
        vec![Check::fail(
            "folders",
            format!("{error:#}"),
            Remedy::Run(Command::Status, "says how the pool is"),
        )]
    })
}

/// What `status` lists has its line already.
fn folders(config: &Config, top: &PoolTop, report: &Report) -> Result<Vec<Check>> {
    let mut faults = Vec::new();
    for (name, folder) in &config.folders {
        let (found, wanted) = (find(&top.directory, name)?, wanted(config, folder));
        let (path, differs) = (
            top.whole(name.as_str().as_ref()),
            !folders::steps(&found, wanted.as_ref().ok()).is_empty(),
        );
        match (found, wanted) {
            (FoundFolder::Other(fault), _) | (_, Err(fault)) => {
                let problem = FolderProblem { path, fault };
                let is_listed = report.evidence.folder_problems.contains(&problem);
                faults.extend((!is_listed).then(|| {
                    Check::warn(
                        "folders",
                        problem.to_string(),
                        SnapshotRemedy::from(&problem),
                    )
                }));
            }
            _ if differs => faults.push(Check::warn(
                "folders",
                format!("the folder {name} is missing, or is not as configured"),
                Remedy::Run(Command::MakeFolders, "sets it up"),
            )),
            _ => {}
        }
    }
    if config.folders.is_empty() || !report.evidence.folder_problems.is_empty() {
        return Ok(faults);
    }
    Ok(Check::ok(
        "folders",
        format!("{} as configured", count(config.folders.len(), "folder")),
    )
    .unless(faults))
}

fn coverage(config: &Config, top: &PoolTop) -> Result<Vec<Check>> {
    const NAME: &str = "snapshot_coverage";
    if !config.snapshots.enable {
        return Ok(Vec::new());
    }
    let (catalog, excluded) = (top.catalog()?, config.snapshots.excluded(&top.mount));
    let mut faults = Vec::new();
    for path in excluded
        .iter()
        .filter(|path| catalog.subvolume_at(path).is_none())
    {
        faults.push(Check::warn(
            NAME,
            format!(
                "snapshots.exclude has {}, which is no subvolume, so files there are not left out",
                printable_path(path)
            ),
            Remedy::by_hand("correct the path, or declare it as one of the folders."),
        ));
    }
    let (covered, others): (Vec<_>, Vec<_>) = catalog
        .subvolumes
        .iter()
        .partition(|it| is_covered(it, &excluded));
    let is_linked = |path: &Path| {
        path.as_os_str().is_empty()
            || config
                .folders
                .keys()
                .any(|name| Path::new(name.as_str()) == path)
    };
    for subvolume in covered.iter().filter(|it| is_linked(&it.path)) {
        let link = top.whole(&subvolume.path).join(layout::VERSIONS_LINK);
        if link.symlink_metadata().is_ok()
            && link.read_link().ok() != Some(layout::versions_link_target(&subvolume.path))
        {
            let problem = format!(
                "{} is not braid's link, so Samba shows no previous versions there",
                printable_path(&link)
            );
            faults.push(Check::warn(
                NAME,
                problem,
                SnapshotRemedy::MakeWayForSnapshots(link),
            ));
        }
    }
    let but = match list(others.iter().map(|it| title(&it.path))) {
        none if none.is_empty() => none,
        some => format!(", and not {some}"),
    };
    Ok(Check::ok(
        NAME,
        format!("snapshots cover {}{but}", count(covered.len(), "subvolume")),
    )
    .unless(faults))
}

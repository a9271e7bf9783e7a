//! The order of a lock, and when it is refused.

use std::path::PathBuf;

use super::recovery::{Loss, after};
use crate::model::examples::mounted;
use crate::model::{ExclusiveOp, OpenPool};
use crate::plan::records::{self, DiskPresence};
use crate::plan::{self, Step};

fn open_pool() -> OpenPool {
    let mounts = ["/mnt/storage", "/srv/export", "/srv/media"]
        .map(PathBuf::from)
        .into();
    OpenPool {
        mappers: mounted(1).mappers,
        mounts,
        ..OpenPool::default()
    }
}

fn names(steps: Vec<Step>) -> Vec<String> {
    steps.iter().map(Step::to_string).collect()
}

#[test]
fn consumers_stop_then_dropouts_are_recorded_then_a_busy_mount_goes_first() {
    let facts = after(Loss::Pulled, 2).facts();
    let dropouts = records::dropouts(&facts, &DiskPresence::of(facts.pool().unwrap()));
    let open = OpenPool {
        busy_leaves: vec!["/srv/export".into()],
        ..open_pool()
    };
    let plan = plan::lock(&open, &["smbd.service".into()], Some(dropouts), false).unwrap();
    assert_eq!(
        plan.unmount
            .iter()
            .map(|unmount| unmount.is_undoable)
            .collect::<Vec<_>>(),
        [true, true, false]
    );
    assert_eq!(
        names(plan.into_steps()),
        [
            "stop smbd.service",
            "record on d2 that it goes on without d1",
            "save the list of the pool's disks",
            "back up the LUKS header of d2",
            "unmount /srv/export",
            "unmount /srv/media",
            "unmount /mnt/storage",
            "close toshiba",
        ]
    );
}

#[test]
fn only_a_shutdown_locks_past_btrfs_work_and_it_undoes_nothing() {
    for (operation, at_shutdown) in [
        (ExclusiveOp::Balance, Some("pause the balance")),
        (ExclusiveOp::BalancePaused, Some("unmount /srv/media")),
        (
            ExclusiveOp::DeviceReplace,
            Some("cancel the device replace"),
        ),
        (ExclusiveOp::DeviceRemove, Some("cancel the device remove")),
        (ExclusiveOp::Resize, Some("unmount /srv/media")),
    ] {
        let open = OpenPool {
            operation: Some(operation),
            ..open_pool()
        };
        assert!(
            plan::lock(&open, &[], None, false)
                .unwrap_err()
                .problem
                .contains("stays unlocked")
        );
        let plan = plan::lock(&open, &[], None, true).ok();
        assert!(
            plan.iter()
                .flat_map(|plan| &plan.unmount)
                .all(|unmount| !unmount.is_undoable)
        );
        assert_eq!(
            plan.map(|plan| names(plan.into_steps()).remove(0))
                .as_deref(),
            at_shutdown
        );
    }
}

#[test]
fn another_filesystem_inside_the_pool_is_never_unmounted() {
    let open = OpenPool {
        nested: vec!["/mnt/storage/usb".into()],
        ..open_pool()
    };
    assert!(
        plan::lock(&open, &[], None, true)
            .unwrap_err()
            .problem
            .ends_with("at /mnt/storage/usb")
    );
}

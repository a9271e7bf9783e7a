//! Reports of pools in every kind of trouble, for the tests of everything that shows one.

use super::Report;
use crate::health::examples::{MissingDevice, failed_test};
use crate::health::{Alert, AlertDisk, Cause, ComputationError, DeviceErrors, Evidence, Operation};
use crate::model::capacity::GIB;
pub use crate::model::examples::THEN;
use crate::model::examples::*;
use crate::model::keys::examples::Keyslots;
use crate::model::scrub::{Counts, Finished, State, Summary};
use crate::model::smart::{Defect, Defects, Health, Smart};
use crate::model::*;

fn label(disk: &mut Disk) {
    let uuid = disk.uuid().unwrap();
    let label = name(uuid.0.as_u128() as u64).label();
    let (key_slots, token) = (Keyslots::formatted().read(uuid), Token::None);
    disk.content = Content::Luks(Header {
        subsystem: String::new(),
        uuid,
        label,
        sequence: 3,
        data_offset: 0,
        key_slots,
        key_areas: Vec::new(),
        token,
    });
}

pub fn replacing() -> Journal {
    let old = LeavingDevice {
        name: "ironwolf".into(),
        uuid: Some(uuid(2)),
        devid: Devid(2),
    };
    let new = new_disk(3);
    Journal::new(
        Intent::Replace {
            is_spare: false,
            final_name: None,
            old,
            new: new.into(),
            formatting: Formatting::default(),
        },
        THEN,
    )
}

/// As a look at the headers finds it when they are whole and backed up.
pub fn with_headers(mut report: Report) -> Report {
    let members = report.evidence.facts.membership.disks.clone();
    for disk in &mut report.evidence.facts.disks {
        if let Some(uuid) = disk.uuid().filter(|uuid| members.contains_key(uuid)) {
            label(disk);
            report.evidence.facts.backups.insert(uuid, 3);
        }
    }
    report.evidence.keys = report.evidence.facts.pool_keys();
    report
}

pub fn with_recovery_key(number: u64) -> keys::KeySlots {
    let mut keyslots = Keyslots::formatted();
    keyslots.add(2, "paper", true);
    keyslots.label(2, keys::KeyKind::Recovery);
    keyslots.read(uuid(number))
}

fn scrub(state: State, corrected_errors: u64, uncorrectable_errors: u64) -> Summary {
    let counts = Counts {
        bytes_scrubbed: TIB,
        corrected_errors,
        uncorrectable_errors,
        superblock_errors: 0,
    };
    Summary {
        state,
        started_at: Some(THEN),
        ended_at: (state != State::Running).then_some(THEN),
        percent: (state == State::Running).then_some(40),
        counts,
        failure: (state == State::Failed).then(|| "btrfs was killed".into()),
        faulty: Vec::new(),
        pending: state != State::Finished,
        last_finished: Some(Finished {
            ended_at: THEN,
            counts,
        }),
    }
}

fn with_scrub(mut report: Report, scrub: Result<Summary, String>) -> Report {
    report.evidence.jobs = vec![JobStatus {
        kind: JobKind::Scrub,
        longest_gap: None,
        result: scrub.map(JobResult::Scrub),
    }];
    report
}

fn alerting(report: Report, causes: impl IntoIterator<Item = Cause>) -> Report {
    Report {
        alerts: causes
            .into_iter()
            .map(|cause| Alert {
                cause,
                since: Some(THEN),
            })
            .collect(),
        ..report
    }
}

fn with_smart(mut report: Report, answers: &[(Health, &[&str])]) -> Report {
    for (disk, (health, notes)) in report.evidence.disks.iter_mut().zip(answers) {
        let awake = matches!(health, Health::Passed | Health::Worn | Health::Failing);
        disk.smart = Some(Smart {
            health: *health,
            temperature_celsius: awake.then_some(34),
            power_on_hours: awake.then_some(21_000),
            notes: notes.iter().map(ToString::to_string).collect(),
            ..Smart::default()
        });
    }
    report
}

fn on_battery(mut report: Report) -> Report {
    report.evidence.ups = Some(ups::examples::ups("OB DISCHRG"));
    report
}

fn failed_self_test(mut report: Report) -> Report {
    let records = report.evidence.smart_records.as_mut().unwrap();
    let record = records.disks.entry(uuid(2)).or_default();
    record.note(&Defects([(Defect::PendingSectors, 8)].into()), THEN);
    record.note_test(failed_test());
    report
}

fn fill(facts: &mut Facts) {
    let pool = pool(facts);
    pool.devices
        .iter_mut()
        .for_each(|device| device.allocated = device.size);
    (pool.chunks[0].allocated, pool.chunks[0].used) = (4094 * GIB, 4090 * GIB);
}

fn three_copies(facts: &mut Facts) {
    pool(facts)
        .chunks
        .iter_mut()
        .for_each(|chunks| chunks.profile = Profile::Raid1c3);
}

pub fn all() -> Vec<(&'static str, Report)> {
    let during = |operation, disks, changes: &[fn(&mut Facts)]| {
        let mut facts = mounted(disks);
        changes.iter().for_each(|change| change(&mut facts));
        let mounted = facts.pool().is_some();
        let report = Report {
            evidence: Evidence::of(facts, operation),
            alerts: Vec::new(),
            progress: None,
            next_scrub: None,
            is_unwatched: false,
        };
        if mounted {
            with_scrub(report, Ok(scrub(State::Finished, 0, 0)))
        } else {
            report
        }
    };
    let with = |disks, changes: &[fn(&mut Facts)]| during(None, disks, changes);
    let forget: fn(&mut Facts) = |facts| facts.membership = Membership::default();
    let pull_second: fn(&mut Facts) = |facts| pull(facts, 2);
    let second_is_stale: fn(&mut Facts) = |facts| go_on_without(facts, 1, 2);
    let read_only: fn(&mut Facts) = |facts| pool(facts).read_only = true;
    let fault = |remedy: Remedy| Refusal::new("the file is corrupt", remedy);
    let progress = Progress {
        what: "replace".into(),
        done_bytes: 250 * GIB,
        total_bytes: TIB,
        bytes_per_second: Some(150 << 20),
    };
    let scrubbed = |scrub| with_scrub(with(2, &[]), scrub);
    let mut corrupt = with(2, &[lock, forget]);
    corrupt.evidence.membership_fault = Some(fault(RecordRemedy::RebuildPoolJson.into()));
    let disk = AlertDisk::member(&mounted(2).membership, Some(uuid(2)));
    let missing = || [MissingDevice::from_mounted_pool(Devid(2), disk.clone()).into()];
    let errors = ErrorCounters {
        read_io_errs: 7,
        ..ErrorCounters::default()
    };
    let read_errors = || {
        [Cause::from(DeviceErrors {
            repaired: false,
            devid: Devid(2),
            disk: disk.clone(),
            errors,
        })]
    };
    let failing = [
        (Health::Failing, &["pending sectors: 120"][..]),
        (Health::Worn, &["reallocated sectors: 8"]),
        (Health::Passed, &[]),
    ];
    let silent = [
        (Health::Asleep, &[][..]),
        (Health::Unknown, &["the disk does not report its health"]),
    ];
    vec![
        (
            "healthy",
            Report {
                next_scrub: Some(THEN),
                ..with(3, &[])
            },
        ),
        ("one disk", with(1, &[])),
        ("locked", with(2, &[lock])),
        ("no pool", with(2, &[lock, forget])),
        (
            "no pool.json",
            with(
                2,
                &[lock, forget, |facts| facts.disks.iter_mut().for_each(label)],
            ),
        ),
        ("mounted with no pool.json", with(2, &[forget])),
        ("corrupt pool.json", corrupt),
        (
            "foreign mount",
            with(
                2,
                &[lock, |facts| {
                    facts.mounted = Mounted::Foreign("ext4 from /dev/sdz".into())
                }],
            ),
        ),
        (
            "pulled",
            alerting(
                with(
                    2,
                    &[pull_second, |facts| {
                        pool(facts).devices[1].errors.write_io_errs = 12
                    }],
                ),
                missing(),
            ),
        ),
        (
            "two pulled",
            with(3, &[pull_second, |facts| pull(facts, 3)]),
        ),
        ("missing while locked", with(2, &[pull_second, lock])),
        ("stale while locked", with(2, &[second_is_stale, lock])),
        (
            "stale",
            with(
                2,
                &[second_is_stale, |facts| {
                    pool(facts).devices[1].presence = Presence::Missing
                }],
            ),
        ),
        (
            "diverged",
            with(
                2,
                &[second_is_stale, |facts| go_on_without(facts, 2, 1), lock],
            ),
        ),
        (
            "damaged header",
            with(
                2,
                &[lock, |facts| facts.disks[1].content = Content::Damaged],
            ),
        ),
        (
            "unidentified device",
            with(
                3,
                &[
                    |facts| pull(facts, 3),
                    |facts| facts.membership.retire(uuid(3)),
                    |facts| pool(facts).devices[2].uuid = None,
                ],
            ),
        ),
        (
            "single chunks",
            with(
                2,
                &[|facts| pool(facts).chunks[0].profile = Profile::Single],
            ),
        ),
        (
            "paused balance",
            with(
                2,
                &[|facts| pool(facts).operation = Some(ExclusiveOp::BalancePaused)],
            ),
        ),
        ("forced read-only", with(2, &[read_only])),
        (
            "rescue",
            with(2, &[read_only, |facts| facts.mappers[0].read_only = true]),
        ),
        (
            "replacing",
            Report {
                progress: Some(progress),
                ..during(Some(Operation::Running(replacing())), 2, &[])
            },
        ),
        (
            "unfinished",
            during(
                Some(Operation::Unfinished(replacing())),
                2,
                &[pull_second, lock],
            ),
        ),
        (
            "unreadable journal",
            during(
                Some(Operation::Unreadable(fault(
                    OperationRemedy::AbandonUnreadable.into(),
                ))),
                2,
                &[],
            ),
        ),
        ("alert that is over", alerting(with(2, &[]), missing())),
        (
            "alert while locked",
            alerting(with(2, &[lock]), read_errors()),
        ),
        (
            "failed check",
            alerting(
                with(2, &[]),
                [Cause::from(ComputationError {
                    detail: "the latch is corrupt".into(),
                })],
            ),
        ),
        (
            "failing disk",
            alerting(
                with_smart(
                    with(3, &[|facts| pool(facts).devices[1].errors.read_io_errs = 7]),
                    &failing,
                ),
                read_errors(),
            ),
        ),
        ("silent disks", with_smart(with(2, &[]), &silent)),
        ("full", with(2, &[fill])),
        ("scrubbing", scrubbed(Ok(scrub(State::Running, 0, 0)))),
        ("scrub repaired", scrubbed(Ok(scrub(State::Finished, 3, 0)))),
        (
            "scrub found losses",
            scrubbed(Ok(scrub(State::Finished, 3, 2))),
        ),
        ("damaged files", {
            let mut report = with(2, &[]);
            report.evidence.damaged_paths.files = vec!["/mnt/storage/photos/0412.jpg".into()];
            report.evidence.damaged_paths.snapshots = vec!["/mnt/storage/monday".into()];
            report
        }),
        (
            "behind",
            with(2, &[|facts| facts.membership.note_behind(uuid(2), THEN)]),
        ),
        ("auto-unlock failed", {
            let mut report = with(2, &[lock]);
            report.evidence.auto_unlock_failure = Some(AutoUnlockFailure {
                failed_at: THEN,
                detail: "wrong key file".into(),
            });
            report
        }),
        ("destination failing", {
            let working = DestinationStatus {
                name: "phone".into(),
                type_word: "ntfy",
                last_success: Some(THEN),
                ..DestinationStatus::default()
            };
            let failing = DestinationStatus {
                name: "mail".into(),
                type_word: "email",
                waiting: 2,
                failure: Some(DeliveryFailure {
                    since: THEN,
                    last_attempt: THEN,
                    error: "Login denied".into(),
                }),
                ..working.clone()
            };
            let mut report = with(2, &[]);
            report.evidence.destinations = vec![failing, working];
            report
        }),
        ("snapshots fail", {
            let (mut report, detail) = (with(2, &[]), "No space left on device".into());
            let record = snapshots::SnapshotRecord {
                count: 3,
                newest: Some(THEN),
                last_run_at: Some(THEN),
                failure: Some(snapshots::RunFailure {
                    since: THEN,
                    detail,
                }),
                ..Default::default()
            };
            report.evidence.takes_snapshots = true;
            report.evidence.jobs.push(JobStatus {
                kind: JobKind::Snapshot,
                longest_gap: None,
                result: Ok(JobResult::Snapshots(record)),
            });
            report.evidence.folder_problems.push(FolderProblem {
                path: "/mnt/storage/my photos".into(),
                fault: FolderFault::PlainDirectory,
            });
            report
        }),
        ("backups", {
            use crate::model::backups::examples::status;
            let mut report = with(2, &[]);
            let progress = Progress {
                what: "store what has changed".into(),
                done_bytes: 1 << 30,
                total_bytes: 4 << 30,
                bytes_per_second: Some(10 << 20),
            };
            let failure = backups::BackupFailure::after(
                None,
                backups::Reason::Full,
                "no space left on device".into(),
                THEN,
            );
            report.evidence.backups = vec![
                backups::BackupStatus {
                    progress: Some(progress),
                    ..status("cloud", |_| {})
                },
                status("friend", |it| {
                    (it.last, it.proof, it.is_set_up) = (None, None, false)
                }),
                status("usb", |it| it.failure = Some(failure)),
            ];
            report.evidence.facts.now += jiff::SignedDuration::from_hours(5);
            report
        }),
        ("keys differ", {
            let mut report = with_headers(with(2, &[]));
            report.evidence.keys.0[0].1 = with_recovery_key(2);
            report
        }),
        ("fan stalled", {
            let (mut report, mut fan) = (with(2, &[]), fans::examples::working());
            fan.reading.as_mut().unwrap().rpm = Some(0);
            fan.record.as_mut().unwrap().still_since = Some(fans::examples::ago(60));
            report.evidence.fan = Some(fan);
            report
        }),
        ("scrub failed", scrubbed(Ok(scrub(State::Failed, 0, 0)))),
        (
            "scrub unknown",
            scrubbed(Err("the scrub record is corrupt".into())),
        ),
        (
            "three copies on unequal disks",
            with(3, &[three_copies, |facts| pool(facts).devices[2].size *= 2]),
        ),
        (
            "three copies, one disk gone",
            with(3, &[three_copies, pull_second]),
        ),
        (
            "three copies wanted, two found",
            with(
                3,
                &[|facts| {
                    pool(facts).recorded_copies = Some(Redundancy::of_each(CopyCount::THREE))
                }],
            ),
        ),
        ("on battery", on_battery(with(2, &[]))),
        ("failed self-test", failed_self_test(with(2, &[]))),
        ("spare ready", with(3, &[third_as_spare])),
        (
            "spare ready, one disk gone",
            with(3, &[third_as_spare, pull_second]),
        ),
        (
            "spare closed",
            with(3, &[third_as_spare, |facts| _ = facts.mappers.pop()]),
        ),
        ("spare offline", with(3, &[third_as_spare, lock])),
        (
            "spare missing",
            with(
                3,
                &[third_as_spare, |facts| {
                    _ = (facts.disks.pop(), facts.mappers.pop())
                }],
            ),
        ),
        (
            "hostile model",
            with(
                2,
                &[|facts| facts.disks[0].hardware.model = Some("A\x1b[2J\n\"\\\u{9b}".into())],
            ),
        ),
    ]
}

pub fn named(wanted: &str) -> Report {
    all()
        .into_iter()
        .find(|(name, _)| *name == wanted)
        .unwrap()
        .1
}

/// Takes out what depends on the terminal and the time zone of whoever runs the tests.
pub fn neutral(shown: &str) -> String {
    console::strip_ansi_codes(shown).replace(&text::date(THEN), "<then>")
}

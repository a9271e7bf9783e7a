use super::examples::{all, named, neutral};
use super::{Status, json, text};

#[test]
fn status_text() {
    let shown: Vec<_> = all().iter().map(|(name, report)| format!("==== {name}\n{}", text::render(report))).collect();
    insta::assert_snapshot!(neutral(&shown.join("\n\n")));
}

#[test]
fn status_json() {
    insta::assert_snapshot!(format!("{:#}", json::render(&named("pulled"))));
}

#[test]
fn intact_means_every_member_and_every_copy() {
    let with = |status| all().into_iter().filter(move |(_, report)| report.status() == status).map(|(name, _)| name);
    let degraded: Vec<_> = with(Status::Degraded).collect();
    assert_eq!(degraded, ["pulled", "two pulled", "stale", "unidentified device", "single chunks"]);
    assert!(with(Status::NotMounted).all(|name| named(name).pool().is_none()));
}

#[test]
fn only_a_pool_with_nothing_wrong_is_called_healthy() {
    let healthy = all().into_iter().filter(|(_, report)| report.verdict().label == "HEALTHY").map(|(name, _)| name);
    assert_eq!(healthy.collect::<Vec<_>>(), ["healthy", "one disk", "hostile model"]);
}

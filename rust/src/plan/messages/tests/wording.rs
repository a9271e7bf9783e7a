use super::*;
use crate::health::ComputationError;

fn message(news: &[News], active: &[Alert], now: Timestamp) -> Message {
    let notice = |news: &News| Notice {
        id: 1,
        at: THEN,
        owed_to: Default::default(),
        news: news.clone(),
    };
    let notices = Vec::from_iter(news.iter().map(notice));
    Message::of("nas", &Vec::from_iter(&notices), active, now)
}

#[test]
fn each_kind_in_words() {
    let (gone, warned) = (alert(missing(2)), alert(smartd(1)));
    let reminder = News::Reminder {
        at_risk_since: THEN,
        problems: vec![("b is missing".into(), "reconnect b.".into())],
    };
    let ended = News::OperationEnded("replace a with c".into());
    let came_and_went = [News::Alert(gone.clone()), News::Resolved(gone.clone())];
    let messages = [
        message(&[], &[], THEN),
        message(&came_and_went[..1], std::slice::from_ref(&gone), THEN),
        message(&came_and_went, &[], THEN + SignedDuration::from_hours(1)),
        message(&[reminder], &[], THEN),
        message(&[News::OperationGivenUp("remove a".into())], &[], THEN),
        message(&[ended.clone(), News::Resolved(gone)], &[], THEN),
        message(&[ended, News::Alert(warned.clone())], &[warned], THEN),
        message(
            &[News::OnBattery("OB".into()), News::PowerBack("OL".into())],
            &[],
            THEN,
        ),
        message(&[News::OnBattery("OB".into()), News::LowBattery], &[], THEN),
    ];
    let shown = messages.map(|it| {
        format!(
            "== {:?} {:?}\n{}\n\n{}",
            it.kind, it.severity, it.summary, it.text
        )
    });
    insta::assert_snapshot!(shown.join("\n\n").replace(&text::date(THEN), "<then>"));
}

#[test]
fn the_json_tells_the_news_with_its_latest_figures_and_carries_everything() {
    let active = [smartd(1), read_errors(2, 9)].map(alert);
    let news = [
        News::Alert(alert(read_errors(2, 1))),
        News::Resolved(alert(missing(1))),
    ];
    let json: Value = serde_json::from_str(&message(&news, &active, THEN).json).unwrap();
    let lists = ["new_causes", "resolved_causes", "alert_causes"];
    assert_eq!(
        lists.map(|key| json[key].as_array().unwrap().len()),
        [1, 1, 2]
    );
    assert_eq!(json["new_causes"][0]["errors"]["read_io_errs"], 9);
    assert_eq!(
        (&json["test"], &json["kind"]),
        (&json!(false), &json!("alert"))
    );
    assert!(message(&[], &[], THEN).json.contains(r#""test":true"#));
}

#[test]
fn an_endless_cause_fits_into_a_variable() {
    let detail = "\u{1F4BE}".repeat(1 << 18);
    let endless = alert(ComputationError { detail }.into());
    let text = message(&[News::Alert(endless.clone())], &[endless], THEN).text;
    assert!(text.len() < 128 << 10);
}

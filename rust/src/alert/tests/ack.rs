use super::*;
use crate::alert::ack;

#[test]
fn which_acks_are_refused() {
    type Change = fn(&mut Facts);
    let foreign: Change = |facts| facts.mounted = Mounted::Foreign("tmpfs from x".into());
    let table: [(&[Change], Vec<Cause>, Option<&str>); 6] = [
        (&[], vec![], None),
        (&[], vec![read_errors(1, 1)], None),
        (
            &[lock],
            vec![missing(2), smartd(1), Cause::from(ReadOnly {})],
            None,
        ),
        (&[lock], vec![], Some("no alert is active")),
        (
            &[lock],
            vec![missing(2), read_errors(1, 1)],
            Some("cannot ack btrfs device errors"),
        ),
        (&[foreign], vec![smartd(1)], Some("tmpfs from x is mounted")),
    ];
    for (changes, causes, expected) in table {
        let mut facts = mounted(2);
        changes.iter().for_each(|change| change(&mut facts));
        let refusal = ack::check(&facts, &causes.into_iter().map(alert).collect::<Vec<_>>()).err();
        let start = refusal
            .as_ref()
            .map(|refusal| &refusal.problem[..expected.map_or(0, str::len)]);
        assert_eq!(start, expected);
    }
}

//! What a new disk says of itself, before it is trusted with a copy.

use crate::model::smart::{Health, LatestTest, Smart};
use crate::model::{DiskName, Refusal, SmartRemedy};

/// What to warn of, if anything. Many sound disks tell nothing, behind USB for one, so silence is no
/// reason to refuse.
pub fn judge(
    name: &DiskName,
    smart: &Smart,
    allows_failing: bool,
) -> Result<Option<String>, Refusal> {
    let notes = smart.notes_in_brackets();
    let problem = match (smart.health, &smart.latest_test) {
        (Health::Failing, _) => format!("the new disk {name} is failing{notes}"),
        (_, Some(LatestTest::Failed(why))) => {
            format!("the new disk {name} has failed its latest self-test: {why}{notes}")
        }
        (Health::Worn, _) => return Ok(Some(format!("the new disk {name} shows wear{notes}"))),
        (Health::Passed, _) if !notes.is_empty() => {
            return Ok(Some(format!("the new disk {name} has had errors{notes}")));
        }
        (Health::Passed | Health::Asleep | Health::Unknown, _) => return Ok(None),
    };
    match allows_failing {
        true => Ok(Some(problem)),
        false => Err(Refusal::new(problem, SmartRemedy::ChooseAnotherOrAllow)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failing_disk_needs_the_flag_and_still_gets_its_warning() {
        let failed = Some(LatestTest::Failed("read failure".into()));
        for (health, latest_test, expected) in [
            (
                Health::Passed,
                Some(LatestTest::Aborted("reset".into())),
                Some(false),
            ),
            (Health::Unknown, None, Some(false)),
            (Health::Worn, None, Some(true)),
            (Health::Passed, failed, None),
            (Health::Failing, None, None),
        ] {
            let smart = Smart {
                health,
                latest_test,
                ..Smart::default()
            };
            let warns = |flag| {
                judge(&"d".parse().unwrap(), &smart, flag)
                    .ok()
                    .map(|it| it.is_some())
            };
            assert_eq!(
                (warns(false), warns(true)),
                (expected, expected.or(Some(true))),
                "{smart:?}"
            );
        }
    }
}

//! No change of disks starts that a power cut is known to threaten, or might threaten unheard.

use crate::model::ups::UpsReading;
use crate::model::{Intent, PowerRemedy, Refusal};

/// Whether it formats a disk or moves data. The other changes are over in seconds.
pub fn needs_steady_power(intent: &Intent) -> bool {
    match intent {
        Intent::Create { .. }
        | Intent::Add { .. }
        | Intent::AddSpare { .. }
        | Intent::Remove { .. }
        | Intent::RemoveMissing { .. }
        | Intent::Replace { .. }
        | Intent::Rejoin(_)
        | Intent::Convert { .. } => true,
        Intent::RemoveSpare { .. } | Intent::Rename { .. } | Intent::ChangeKeys(_) => false,
    }
}

/// `ignores_silence` is `--ignore-ups`.
pub fn require_mains(
    reading: &Result<UpsReading, String>,
    ignores_silence: bool,
) -> Result<(), Refusal> {
    match reading {
        Ok(reading) if reading.is_on_battery() => Err(Refusal::new(
            format!(
                "the UPS is on battery ({}), so no change of disks starts",
                reading.figures()
            ),
            PowerRemedy::AwaitMains,
        )),
        Err(why) if !ignores_silence => Err(Refusal::new(
            format!("the UPS cannot be asked, so no change of disks starts: {why}"),
            PowerRemedy::MendOrIgnore,
        )),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::ups::examples::ups;

    #[test]
    fn the_flag_excuses_silence_and_not_the_battery() {
        for (flags, plain, with_flag) in [
            ("OL", true, true),
            ("OL LB RB CHRG", true, true),
            ("OB", false, false),
            ("OL OB", false, false),
            ("", false, true),
        ] {
            let allows = |flag| require_mains(&ups(flags).reading, flag).is_ok();
            assert_eq!((allows(false), allows(true)), (plain, with_flag), "{flags}");
        }
    }
}

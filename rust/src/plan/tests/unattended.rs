//! What an unlock at boot waits for.

use crate::config::AutoUnlock;
use crate::model::examples::{go_on_without, lock, mounted, pull};
use crate::plan::UnattendedUnlock;

#[test]
fn disks_get_at_least_the_time_to_spin_up() {
    for (timeout_sec, for_disks) in [(5, 30), (90, 90)] {
        let unlock = UnattendedUnlock::of(&AutoUnlock {
            timeout_sec,
            ..AutoUnlock::default()
        });
        assert_eq!(
            (
                unlock.key_patience.as_secs(),
                unlock.disk_patience.as_secs()
            ),
            (timeout_sec, for_disks)
        );
        assert!(!unlock.access.allow_degraded);
    }
}

#[test]
fn an_absent_disk_is_waited_for_unless_it_is_known_to_be_stale() {
    let mut facts = mounted(3);
    [2, 3]
        .into_iter()
        .for_each(|number| pull(&mut facts, number));
    lock(&mut facts);
    go_on_without(&mut facts, 1, 3);
    assert_eq!(UnattendedUnlock::awaited_disks(&facts), ["ironwolf"]);
}

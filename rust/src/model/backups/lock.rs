//! A lock in a repository, as `restic cat lock` prints it.

use serde::Deserialize;

#[derive(Deserialize)]
struct Lock {
    hostname: String,
    pid: u32,
}

/// Whether one of the `living` processes of this `host` may hold it. That cannot be ruled out for a
/// lock that is not understood.
pub fn may_be_held(printed: &str, host: &str, living: &[u32]) -> bool {
    serde_json::from_str::<Lock>(printed)
        .map_or(true, |it| it.hostname == host && living.contains(&it.pid))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    const LOCK: &str = r#"{"time":"2026-01-01T00:00:00Z","exclusive":false,"hostname":"nas","username":"root","pid":7}"#;

    #[test]
    fn only_a_lock_that_names_a_dead_process_or_another_host_is_not_held() {
        assert!(may_be_held(LOCK, "nas", &[5, 7]));
        assert!(!may_be_held(LOCK, "nas", &[5]));
        assert!(!may_be_held(LOCK, "other", &[7]));
        assert!(may_be_held("", "nas", &[5]));
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn damage_frees_a_lock_only_by_naming_another_holder(lock in damage::values(LOCK)) {
            let is_anothers = lock["hostname"].as_str().zip(lock["pid"].as_u64())
                .is_some_and(|holder| holder != ("nas", 7));
            prop_assert!(may_be_held(&lock.to_string(), "nas", &[7]) || is_anothers);
        }
    }
}

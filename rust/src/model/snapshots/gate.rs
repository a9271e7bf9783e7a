//! Who may reach the snapshots of a subvolume.
//!
//! A snapshot has the permissions of its subvolume, and not those of the directories above that. The
//! directory that holds the snapshots stands in for them.

use serde::{Deserialize, Serialize};

/// Who besides its owner may pass through a directory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gate {
    pub group: u32,
    /// The execute bits of the group and of others.
    pub mode: u32,
    /// Its access ACL, as the kernel stores it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub acl: Vec<u8>,
}

impl Gate {
    const EVERYBODY: u32 = 0o011;
    pub const OPEN: Self = Self::plain(Self::EVERYBODY);
    /// Only root passes.
    pub const SHUT: Self = Self::plain(0);

    const fn plain(mode: u32) -> Self {
        let acl = Vec::new();
        Self {
            group: 0,
            mode,
            acl,
        }
    }

    pub fn of(group: u32, mode: u32, acl: Vec<u8>) -> Self {
        match mode & Self::EVERYBODY {
            0 => Self::SHUT,
            Self::EVERYBODY if acl.is_empty() => Self::OPEN,
            mode => Self { group, mode, acl },
        }
    }

    /// A gate that lets through nobody whom one of these stops.
    pub fn strictest<'a>(gates: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut stopping = gates.into_iter().filter(|gate| **gate != Self::OPEN);
        match stopping.next() {
            None => Self::OPEN,
            Some(first) if stopping.all(|other| other == first) => first.clone(),
            Some(_) => Self::SHUT,
        }
    }

    /// For a snapshot, whose own top directory stops whom it stopped in the subvolume.
    /// It does not stop its owner, so it stands in for a like gate above only if that is root.
    pub fn before(own: &Self, owner: u32, above: &[Self]) -> Self {
        Self::strictest(above.iter().filter(|gate| owner != 0 || *gate != own))
    }

    /// After a header of four bytes, each entry has its tag, its permissions and an id.
    pub fn acl_without_writing(&self) -> Vec<u8> {
        let bytes = self.acl.iter().enumerate();
        (bytes.map(|(index, byte)| if index % 8 == 6 { byte & !2 } else { *byte })).collect()
    }

    /// For a directory of root's, which those who pass may list and never write to.
    pub fn directory_mode(&self) -> u32 {
        0o700 | self.mode | self.mode << 2
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_pools_group_reaches_its_folders_and_nobody_a_subvolume_in_a_private_directory() {
        let (shared, private) = (
            Gate::of(9, 0o2770, Vec::new()),
            Gate::of(9, 0o700, Vec::new()),
        );
        let above = [shared.clone(), private.clone()];
        assert_eq!(Gate::before(&shared, 0, &above[..1]), Gate::OPEN);
        assert_eq!(Gate::before(&private, 0, &above[..1]), shared);
        assert_eq!(Gate::before(&Gate::OPEN, 0, &above), Gate::SHUT);
        assert_eq!(Gate::before(&shared, 4000, &above[..1]), shared);
        assert_eq!(shared.directory_mode(), 0o750);
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn whoever_reaches_a_snapshot_reached_its_subvolume(
            paths in prop::collection::vec(prop::collection::vec((1..4u32, 0..0o100u32), 1..4), 1..4),
            groups in prop::collection::btree_set(1..4u32, 0..3),
        ) {
            let passes = |group: u32, mode: u32| mode & if groups.contains(&group) { 0o010 } else { 0o001 } != 0;
            let gates = |path: &Vec<(u32, u32)>| {
                let all = Vec::from_iter(path.iter().map(|&(group, mode)| Gate::of(group, mode, Vec::new())));
                Gate::before(&all[0], 0, &all[1..])
            };
            let series = Gate::strictest(&Vec::from_iter(paths.iter().map(gates)));
            for path in paths.iter().filter(|path| passes(path[0].0, path[0].1)) {
                let reached = path.iter().all(|&(group, mode)| passes(group, mode));
                prop_assert!(reached || !passes(series.group, series.directory_mode()));
            }
        }
    }
}

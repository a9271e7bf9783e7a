//! braid: an encrypted btrfs RAID1 NAS.

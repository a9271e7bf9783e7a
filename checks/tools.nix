# What scenarios may run, beyond what every NixOS system has.
pkgs: with pkgs; [
  autosuspend
  beep
  btrfs-progs
  cryptsetup
  dosfstools
  e2fsprogs
  ethtool
  exfatprogs
  iproute2
  jq
  kmod
  lvm2
  mdadm
  openssh
  procps
  psmisc
  samba
  smartmontools
  strace
  tmux
  util-linux
  xz
]

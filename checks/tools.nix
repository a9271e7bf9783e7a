# What scenarios may run, beyond what every NixOS system has.
pkgs: with pkgs; [
  apprise
  autosuspend
  beep
  btrfs-progs
  cryptsetup
  curl
  dosfstools
  e2fsprogs
  ethtool
  exfatprogs
  iproute2
  jq
  kmod
  lvm2
  mdadm
  ntfy-sh
  openssh
  openssl
  procps
  psmisc
  (python3.withPackages (python: [ python.aiosmtpd ]))
  samba
  smartmontools
  strace
  tmux
  util-linux
  xz
]

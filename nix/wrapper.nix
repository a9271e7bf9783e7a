# braid with its tools pinned on PATH. Changing a tool rebuilds only this wrapper.
{
  lib,
  runCommand,
  makeBinaryWrapper,
  braid-unwrapped,
  btrfs-progs,
  clevis,
  coreutils,
  cryptsetup,
  curl,
  hddfancontrol,
  hdparm,
  jose,
  kmod,
  lvm2,
  nut,
  restic,
  smartmontools,
  systemd,
  util-linux,
  # Only monitor.notify, the heartbeat and Tang need it.
  withCurl ? true,
  # Only a key that is sealed to the TPM or to Tang needs it.
  withClevis ? true,
  # Only fan_control needs it. It brings sdparm with it; braid looks for hdparm itself.
  withHddfancontrol ? true,
  # Only backups need it.
  withRestic ? true,
  # Only a UPS needs it, and only the module sets one up.
  withNut ? false,
}:
let
  tools = lib.makeBinPath (
    [
      btrfs-progs
      coreutils
      cryptsetup
      kmod
      lvm2
      smartmontools
      systemd
      util-linux
    ]
    ++ lib.optional withCurl curl
    ++ lib.optionals withHddfancontrol [
      hddfancontrol
      hdparm
    ]
    ++ lib.optional withRestic restic
    ++ lib.optional withNut nut
    ++ lib.optionals withClevis [
      clevis
      jose
    ]
  );
in
runCommand "braid-${braid-unwrapped.version}"
  {
    nativeBuildInputs = [ makeBinaryWrapper ];
    meta = { inherit (braid-unwrapped.meta) description mainProgram; };
  }
  # The suffix is for the alert command: units start with next to nothing on PATH.
  ''
    mkdir -p $out/bin
    makeWrapper ${lib.getExe braid-unwrapped} $out/bin/braid \
      --prefix PATH : ${tools} --suffix PATH : /run/wrappers/bin:/run/current-system/sw/bin
    ln -s ${braid-unwrapped}/share $out/share
  ''

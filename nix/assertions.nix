# Mistakes to catch at evaluation: the schema's cross-field rules, and clashes with the rest of the system.
{ config, lib, ... }:
let
  cfg = config.braid;
  schema = import ./schema.nix { inherit lib; };

  components = path: lib.remove "" (lib.splitString "/" path);
  isMountPoint = path: components path == components cfg.mountPoint;
  isInPool =
    path: lib.hasPrefix "/" path && lib.lists.hasPrefix (components cfg.mountPoint) (components path);

  stopsTheBoot =
    fs:
    let
      device = toString fs.device;
    in
    !(isMountPoint fs.mountPoint || lib.elem "noauto" fs.options || lib.elem "nofail" fs.options)
    && (isInPool fs.mountPoint || isInPool device || lib.hasPrefix "/dev/mapper/braid-" device);
  blockers = map (fs: fs.mountPoint) (lib.filter stopsTheBoot (lib.attrValues config.fileSystems));
  openedEarly = lib.filter (lib.hasPrefix "braid-") (lib.attrNames config.boot.initrd.luks.devices);

  # An instance is defined by its template, "NAME@".
  isDefined =
    service:
    let
      name = lib.removeSuffix ".service" service;
    in
    config.systemd.services ? ${name}
    || config.systemd.services ? "${lib.head (lib.splitString "@" name)}@";
  secretFiles = lib.remove null (
    [
      cfg.monitor.heartbeat.urlFile
      cfg.ups.remotePasswordFile
    ]
    ++ lib.concatMap (destination: [
      destination.urlFile
      destination.tokenFile
      destination.passwordFile
    ]) (lib.attrValues cfg.monitor.notify)
    ++ lib.concatMap (backup: [
      backup.repositoryFile
      backup.passwordFile
      backup.environmentFile
    ]) (lib.attrValues cfg.backups)
  );
  publicSecrets = lib.filter (lib.hasPrefix builtins.storeDir) secretFiles;

  inherit (cfg) fanControl;
  autoScrub = config.services.btrfs.autoScrub;
in
{
  config = lib.mkIf cfg.enable {
    assertions = schema.assertions cfg ++ [
      {
        assertion = !lib.any (fs: isMountPoint fs.mountPoint) (lib.attrValues config.fileSystems);
        message = ''
          braid.mountPoint (${cfg.mountPoint}) is also in fileSystems. braid mounts the pool itself, so that a
          dead disk cannot stop the boot. Remove that entry; nixos-generate-config adds it while the pool is unlocked.
        '';
      }
      {
        assertion = blockers == [ ];
        message = "fileSystems has ${toString blockers}, which needs braid's pool. The pool is locked at boot, so the boot would fail. Remove the entry, or add \"noauto\" to its options.";
      }
      {
        assertion = openedEarly == [ ];
        message = "boot.initrd.luks.devices has ${toString openedEarly}. braid opens the pool's disks itself, so that a dead one cannot stop the boot. Remove each such entry; nixos-generate-config adds them while the pool is unlocked.";
      }
      {
        assertion = publicSecrets == [ ];
        message = "braid takes a secret from ${toString publicSecrets}, which every user can read in the Nix store. Name a file outside it, such as one that sops-nix or agenix provides.";
      }
      {
        assertion = !(cfg.ups.enable && cfg.ups.remote == null && config.power.ups.enable);
        message = "braid.ups and power.ups would both drive the UPS. Turn power.ups off, or keep its driver and server and set braid.ups.remote to \"localhost\".";
      }
      {
        assertion = fanControl.minTemp < fanControl.maxTemp;
        message = "braid.fanControl.minTemp has to be below braid.fanControl.maxTemp.";
      }
      {
        assertion = fanControl.pwm != null -> fanControl.pwm.maxStop <= fanControl.pwm.minStart;
        message = "braid.fanControl.pwm.maxStop must not be above minStart. `hddfancontrol pwm-test` prints minStart first.";
      }
      {
        assertion = config.services.lvm.enable;
        message = "braid needs services.lvm.enable: cryptsetup depends on its device-mapper udev rules.";
      }
    ];

    warnings =
      map (
        service:
        "braid.poolBoundServices names ${service}, which is not in systemd.services. Unless a package provides it, nothing is bound to the pool under that name."
      ) (lib.filter (service: !isDefined service) cfg.poolBoundServices)
      ++
        lib.optional
          (fanControl.enable && (config.services.hddfancontrol.enable || config.hardware.fancontrol.enable))
          "braid.fanControl is on beside services.hddfancontrol or hardware.fancontrol. See that no two of them drive the same fan."
      ++
        lib.optional (autoScrub.enable && lib.any isMountPoint autoScrub.fileSystems)
          "services.btrfs.autoScrub.fileSystems has braid's pool, whose lock cannot stop that scrub. Remove it there and use braid.autoScrub.";
  };
}

# braid on NixOS. The binary renders the units, so they are the ones that any other systemd host runs.
{
  config,
  lib,
  pkgs,
  ...
}:
let
  cfg = config.braid;
  schema = import ./schema.nix { inherit lib; };

  configFile = pkgs.writeText "braid-config.json" (builtins.toJSON (schema.settings cfg));

  mountsUsbDisks =
    cfg.autoUnlock.enable && lib.elem "key_file" cfg.autoUnlock.methods
    || lib.any (backup: backup.device != null) (lib.attrValues cfg.backups);

  # This also refuses, at build time, any value that the options' types let through and braid would not.
  generated = pkgs.runCommand "braid-units" { } ''
    ${lib.getExe cfg.package} --config ${configFile} generate units --nixos \
      --binary ${lib.getExe cfg.finalPackage} --config-path /etc/braid/config.json --out $out/lib
  '';
in
{
  imports = [
    ./assertions.nix
    ./auto-suspend.nix
    ./monitor.nix
    ./options.nix
  ];

  config = lib.mkIf cfg.enable {
    braid.systemdLifecycle = true;

    environment.etc."braid/config.json".source = configFile;
    environment.etc."braid/samba.conf" = lib.mkIf cfg.snapshots.enable {
      source = "${generated}/lib/braid/samba.conf";
    };
    # cryptsetup too, so that the pool can always be opened without braid.
    environment.systemPackages = [
      cfg.finalPackage
      cfg.packages.cryptsetup
    ]
    ++ lib.optional cfg.ups.enable cfg.packages.nut;

    # What has to start is wanted through drop-ins in this package, which need no `wantedBy` here.
    systemd.packages = [ generated ];
    systemd.tmpfiles.packages = [ generated ];
    services.udev.packages = [ generated ];

    users.groups = lib.optionalAttrs (cfg.poolAccessGroup != null) { ${cfg.poolAccessGroup} = { }; };

    # The pool, the key and a backup disk are in no `fileSystems` entry, so nothing else asks for their drivers.
    boot.supportedFilesystems = lib.mkMerge [
      [ "btrfs" ]
      (lib.mkIf mountsUsbDisks [
        "exfat"
        "ext4"
        "vfat"
      ])
    ];
    boot.kernelModules = [
      "btrfs"
      "dm_crypt"
    ];
  };
}

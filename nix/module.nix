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
  ];

  options.braid = schema.options // {
    enable = lib.mkEnableOption "braid, an encrypted btrfs RAID1 NAS";

    package = lib.mkOption {
      type = lib.types.package;
      default = pkgs.callPackage ./package.nix { };
      defaultText = lib.literalMD "`braid-unwrapped` from braid's flake";
      description = "The braid binary, without its tools.";
    };

    packages = {
      btrfsProgs = lib.mkPackageOption pkgs "btrfs-progs" { };
      cryptsetup = lib.mkPackageOption pkgs "cryptsetup" { };
      smartmontools = lib.mkPackageOption pkgs "smartmontools" { };
      utilLinux = lib.mkPackageOption pkgs "util-linux" { };
    };

    finalPackage = lib.mkOption {
      type = lib.types.package;
      readOnly = true;
      default = pkgs.callPackage ./wrapper.nix {
        inherit (cfg.packages) cryptsetup smartmontools;
        braid-unwrapped = cfg.package;
        btrfs-progs = cfg.packages.btrfsProgs;
        systemd = config.systemd.package;
        util-linux = cfg.packages.utilLinux;
      };
      defaultText = lib.literalMD "`braid.package`, with `braid.packages` on its PATH";
      description = "The braid that the system runs, for use in units of your own.";
    };
  };

  config = lib.mkIf cfg.enable {
    braid.systemdLifecycle = true;

    environment.etc."braid/config.json".source = configFile;
    # cryptsetup too, so that the pool can always be opened without braid.
    environment.systemPackages = [
      cfg.finalPackage
      cfg.packages.cryptsetup
    ];

    # What has to start is wanted through drop-ins in this package, which need no `wantedBy` here.
    systemd.packages = [ generated ];
    systemd.tmpfiles.packages = [ generated ];
    services.udev.packages = [ generated ];

    users.groups = lib.optionalAttrs (cfg.poolAccessGroup != null) { ${cfg.poolAccessGroup} = { }; };

    # The pool and the key are in no `fileSystems` entry, so nothing else asks for their drivers.
    boot.supportedFilesystems = lib.mkMerge [
      [ "btrfs" ]
      (lib.mkIf cfg.autoUnlock.enable [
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

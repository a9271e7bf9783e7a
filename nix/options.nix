# The options: one for each key of braid's configuration, and those that only NixOS has.
{
  config,
  lib,
  pkgs,
  ...
}:
let
  cfg = config.braid;
  schema = import ./schema.nix { inherit lib; };

  # The manual's page of options is made from the same file.
  texts = lib.importJSON ../rust/src/config/nixos-options.json;
  described =
    name: option:
    lib.mkOption (
      {
        inherit (texts.${name}) description;
        defaultText = lib.literalMD texts.${name}.default;
      }
      // option
    );
  package =
    name: default:
    described name {
      inherit default;
      type = lib.types.package;
    };

  sendsMessages =
    with cfg.monitor;
    notify != { } || heartbeat.url != null || heartbeat.urlFile != null;
  usesMethod = method: lib.elem method cfg.autoUnlock.methods;
in
{
  options.braid = schema.options // {
    enable = described "enable" {
      type = lib.types.bool;
      default = false;
    };

    package = package "package" (pkgs.callPackage ./package.nix { });

    packages = {
      btrfsProgs = package "packages.btrfsProgs" pkgs.btrfs-progs;
      clevis = package "packages.clevis" pkgs.clevis;
      cryptsetup = package "packages.cryptsetup" pkgs.cryptsetup;
      curl = package "packages.curl" pkgs.curl;
      hddfancontrol = package "packages.hddfancontrol" pkgs.hddfancontrol;
      nut = package "packages.nut" pkgs.nut;
      restic = package "packages.restic" pkgs.restic;
      smartmontools = package "packages.smartmontools" pkgs.smartmontools;
      utilLinux = package "packages.utilLinux" pkgs.util-linux;
    };

    finalPackage = described "finalPackage" {
      type = lib.types.package;
      readOnly = true;
      default = pkgs.callPackage ./wrapper.nix {
        inherit (cfg.packages)
          clevis
          cryptsetup
          curl
          hddfancontrol
          nut
          restic
          smartmontools
          ;
        braid-unwrapped = cfg.package;
        btrfs-progs = cfg.packages.btrfsProgs;
        systemd = config.systemd.package;
        util-linux = cfg.packages.utilLinux;
        withCurl = sendsMessages || usesMethod "tang";
        withHddfancontrol = cfg.fanControl.enable;
        withRestic = cfg.backups != { };
        withNut = cfg.ups.enable;
        withClevis = usesMethod "tpm2" || usesMethod "tang";
      };
    };
  };
}

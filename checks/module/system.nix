# Evaluates modules without nixpkgs: the NixOS options that braid touches are declared here with their real
# types, and a package is only a record of how it would have been built.
{ lib }:
let
  inherit (lib) types;

  package =
    name: attrs:
    {
      inherit name;
      type = "derivation";
      outPath = "/store/${name}";
      version = "0";
      meta = {
        description = name;
        mainProgram = lib.head (lib.splitString "-" name);
      };
    }
    // attrs;

  pkgs =
    lib.genAttrs [
      "bash"
      "btrfs-progs"
      "coreutils"
      "cryptsetup"
      "installShellFiles"
      "kmod"
      "lvm2"
      "makeBinaryWrapper"
      "smartmontools"
      "systemd"
      "util-linux"
    ] (name: package name { })
    // {
      inherit lib;
      callPackage = lib.callPackageWith pkgs;
      runCommand =
        name: attrs: script:
        package name (attrs // { inherit script; });
      rustPlatform.buildRustPackage = attrs: package "braid-unwrapped" { inherit (attrs) meta; };
      writeText = name: text: package name { inherit text; };
    };

  option = type: default: lib.mkOption { inherit type default; };
  listOf = type: option (types.listOf type) [ ];
  attrsOf = type: option (types.attrsOf type) { };
  iniSection = types.attrsOf (types.either types.bool types.str);
  flags = types.coercedTo (types.listOf types.str) (lib.flip lib.genAttrs (_: true)) (
    types.attrsOf types.bool
  );

  nixos = {
    assertions = listOf types.unspecified;
    warnings = listOf types.str;
    boot.initrd.luks.devices = attrsOf types.attrs;
    boot.kernelModules = option flags { };
    boot.supportedFilesystems = option flags { };
    environment.etc = attrsOf types.attrs;
    environment.systemPackages = listOf types.package;
    fileSystems = attrsOf (
      types.submodule (
        { name, ... }:
        {
          options.device = option (types.nullOr types.str) null;
          options.mountPoint = option types.str name;
          options.options = option (types.listOf types.str) [ "defaults" ];
        }
      )
    );
    specialisation = attrsOf types.raw;
    services.autosuspend.enable = option types.bool false;
    services.autosuspend.settings = option iniSection { };
    services.autosuspend.checks = attrsOf iniSection;
    services.autosuspend.wakeups = attrsOf iniSection;
    services.btrfs.autoScrub.enable = option types.bool false;
    services.btrfs.autoScrub.fileSystems = listOf types.path;
    services.lvm.enable = option types.bool true;
    services.nfs.server.enable = option types.bool false;
    services.openssh.listenAddresses = listOf types.attrs;
    services.openssh.ports = option (types.listOf types.port) [ 22 ];
    services.samba.enable = option types.bool false;
    services.udev.packages = listOf types.path;
    systemd.package = option types.package pkgs.systemd;
    systemd.packages = listOf types.package;
    systemd.services = attrsOf types.anything;
    systemd.tmpfiles.packages = listOf types.package;
    users.groups = attrsOf types.attrs;
  };
in
{
  inherit package;
  evaluate =
    modules:
    lib.evalModules {
      specialArgs = { inherit pkgs; };
      modules = [
        { options = nixos; }
        ../../nix/module.nix
      ]
      ++ modules;
    };
}

# Real NixOS systems with braid's module. Each takes seconds, so the facts share a few and read only what they need.
{ pkgs, nixosWith }:
let
  inherit (pkgs) lib;
  cases = import ./cases.nix;

  # NixOS shows the derivation of autosuspend.conf to nobody. This has autosuspend's unit hold that derivation's text,
  # between two markers, in place of its path.
  inlineAutosuspendConf._module.args.pkgs = lib.mkForce (
    pkgs
    // {
      formats = pkgs.formats // {
        ini = arguments: inlining (pkgs.formats.ini arguments);
      };
    }
  );
  inlining =
    format:
    format
    // {
      generate =
        name: value:
        let
          file = format.generate name value;
        in
        if name == "autosuspend.conf" then "${marker}\n${file.text}${marker}" else file;
    };
  marker = "<autosuspend.conf>";

  enabled =
    module:
    nixosWith [
      { braid.enable = true; }
      inlineAutosuspendConf
      module
    ];
  # For the systems that are evaluated whole.
  small = {
    boot.loader.grub.enable = false;
    documentation.enable = false;
  };
  renamed = package: package.overrideAttrs { name = "my-${package.pname}"; };
in
{
  defaults = enabled { };
  mistaken = enabled cases.mistakes;
  disabled = nixosWith [
    small
    { braid = cases.everything; }
  ];
  withoutBraid = nixosWith [
    small
    {
      disabledModules = [ ../../nix/module.nix ];
      options.braid.package = lib.mkSinkUndeclaredOptions { };
    }
  ];

  everything = enabled {
    imports = [ cases.neighbours ];
    braid = cases.everything;
  };

  autoReplace = enabled { braid.autoReplace.enable = true; };

  ownTools = enabled {
    braid = {
      inherit (cases.everything) autoSuspend backups fanControl;
      monitor.heartbeat.urlFile = "/run/secrets/heartbeat";
      autoUnlock = {
        enable = true;
        methods = [ "tpm2" ];
      };
      ups.enable = true;
      packages = lib.mapAttrs (_: renamed) {
        inherit (pkgs)
          clevis
          cryptsetup
          curl
          hddfancontrol
          nut
          restic
          smartmontools
          ;
        btrfsProgs = pkgs.btrfs-progs;
        utilLinux = pkgs.util-linux;
      };
    };
    services.nfs.server.enable = true;
  };

  withBraid = braid: enabled { inherit braid; };

  # The lines of each section of a system's autosuspend.conf, by the section's title.
  autosuspendConf =
    system:
    let
      unit = builtins.unsafeDiscardStringContext system.config.systemd.units."autosuspend.service".text;
      text = lib.elemAt (lib.splitString marker unit) 1;
      section = lines: lib.nameValuePair (lib.removeSuffix "]" (lib.head lines)) (lib.tail lines);
    in
    lib.listToAttrs (
      map (part: section (lib.splitString "\n" part)) (lib.tail (lib.splitString "\n[" text))
    );
}

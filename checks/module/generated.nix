# Facts about what NixOS generates from the module. expect.sh has those about the files that braid renders.
{
  pkgs,
  systems,
  contains,
}:
let
  inherit (pkgs) lib;
  defaults = systems.defaults.config;
  everything = systems.everything.config;
  ownTools = systems.ownTools.config;

  etc = config: path: config.environment.etc.${path}.source;
  generated = lib.findFirst (
    package: package.name or "" == "braid-units"
  ) null defaults.systemd.packages;
  unitLines = config: unit: lib.splitString "\n" config.systemd.units.${unit}.text;
  smartd = unitLines ownTools "braid-smartd.service";

  # nix/autosuspend.json by the titles of autosuspend.conf.
  json = lib.importJSON ../../nix/autosuspend.json;
  titled = kind: lib.mapAttrs' (name: lib.nameValuePair "${kind}.${name}");
  sections = {
    general = json.settings;
  }
  // titled "check" json.checks
  // titled "wakeup" json.wakeups or { };

  autosuspendFacts =
    name:
    { sshPorts, without }:
    let
      inherit (systems.${name}) config;
      file = systems.autosuspendConf systems.${name};
      expected = removeAttrs sections without;
      values = {
        "@braid@" = "${config.braid.finalPackage}/bin/braid";
        "@timeout@" = "${pkgs.coreutils}/bin/timeout";
        "@idle_time@" = "60";
        "@interval@" = "30";
        "@ssh_ports@" = sshPorts;
      };
      fill = lib.replaceStrings (lib.attrNames values) (lib.attrValues values);
      line = key: value: "${key}=${if lib.isString value then fill value else builtins.toJSON value}";
    in
    {
      "autosuspend.conf of ${name} has the sections ${toString (lib.attrNames expected)}" =
        lib.attrNames file == lib.attrNames expected;
      "autosuspend.conf of ${name} has no placeholder left" =
        !lib.any (text: builtins.match ".*@[a-z_]+@.*" text != null) (
          lib.concatLists (lib.attrValues file)
        );
      "autosuspend of ${name} starts at boot" =
        lib.elem "multi-user.target"
          config.systemd.units."autosuspend.service".wantedBy;
    }
    // lib.mapAttrs' (title: settings: {
      name = "[${title}] in autosuspend.conf of ${name} has the settings of nix/autosuspend.json";
      value = lib.subtractLists file.${title} or [ ] (lib.mapAttrsToList line settings) == [ ];
    }) expected;
in
{
  "the group is created" = defaults.users.groups ? storage;
  "no group is created for null" = !(everything.users.groups ? storage);

  "btrfs and dm-crypt are loaded at boot" =
    lib.all
      (module: lib.elem module (lib.splitString "\n" (etc defaults "modules-load.d/nixos.conf").text))
      [
        "btrfs"
        "dm_crypt"
      ];
  "btrfs is supported" = defaults.boot.supportedFilesystems.btrfs or false;
  "the key's filesystems are supported, and only with autoUnlock" =
    lib.all (type: everything.boot.supportedFilesystems.${type} or false) [
      "exfat"
      "ext4"
      "vfat"
    ]
    && !(defaults.boot.supportedFilesystems ? exfat);

  "/etc/systemd/system takes braid's units" = contains "${generated}" (etc defaults "systemd/system")
  .buildCommand;
  "/etc/udev/rules.d takes braid's rules" = contains "${generated}" (
    toString (etc defaults "udev/rules.d").packages
  );
  "/etc/tmpfiles.d takes braid's entries" = lib.elem generated defaults.systemd.tmpfiles.packages;
  "Samba's settings are in /etc/braid, and only with snapshots" =
    lib.hasSuffix "/lib/braid/samba.conf" (etc everything "braid/samba.conf")
    && !(defaults.environment.etc ? "braid/samba.conf");
  "braid and cryptsetup are on every user's PATH" =
    lib.subtractLists ownTools.environment.systemPackages [
      ownTools.braid.finalPackage
      ownTools.braid.packages.cryptsetup
    ] == [ ];

  "each chosen tool is on braid's PATH" = lib.all (
    package: contains "${lib.getBin package}/bin" ownTools.braid.finalPackage.buildCommand
  ) (lib.attrValues ownTools.braid.packages);
  "curl is not on braid's PATH while there is nothing to send" =
    !contains "${lib.getBin pkgs.curl}/bin" defaults.braid.finalPackage.buildCommand;
  "clevis is not on braid's PATH while nothing is sealed" =
    !contains "${lib.getBin pkgs.clevis}/bin" defaults.braid.finalPackage.buildCommand;
  "restic is not on braid's PATH while there is no backup" =
    !contains "${lib.getBin pkgs.restic}/bin" defaults.braid.finalPackage.buildCommand;
  "NUT is on braid's PATH only with a UPS" =
    !contains "${lib.getBin pkgs.nut}/bin" defaults.braid.finalPackage.buildCommand
    &&
      contains "${lib.getBin pkgs.nut}/bin"
        (systems.withBraid { ups.enable = true; }).config.braid.finalPackage.buildCommand;
  "hddfancontrol is not on braid's PATH while fan control is off" =
    !contains "${lib.getBin pkgs.hddfancontrol}/bin" defaults.braid.finalPackage.buildCommand;
  "clevis finds curl for Tang" =
    contains "${lib.getBin pkgs.curl}/bin"
      (systems.withBraid { autoUnlock.methods = [ "tang" ]; }).config.braid.finalPackage.buildCommand;
  "the speaker's driver can be loaded" =
    contains "${lib.getBin pkgs.kmod}/bin" defaults.braid.finalPackage.buildCommand;

  "smartd comes from the chosen smartmontools" =
    lib.elem "ExecSearchPath=${ownTools.braid.packages.smartmontools}/bin" smartd;
  # Without one of its own, ExecSearchPath would become its PATH as well.
  "smartd's drop-in sets a PATH with coreutils" = lib.any (
    line: lib.hasPrefix "Environment=\"PATH=" line && contains "${pkgs.coreutils}/bin" line
  ) smartd;
  "there is no smartd without the monitor" = !(everything.systemd.units ? "braid-smartd.service");
  "NixOS' own smartd stays off" = !(defaults.systemd.units ? "smartd.service");

  "autosuspend is off by default" = !(defaults.systemd.units ? "autosuspend.service");
}
// autosuspendFacts "everything" {
  sshPorts = "22,2222,2200";
  without = [ "check.Nfs" ];
}
// autosuspendFacts "ownTools" {
  sshPorts = "22";
  without = [ "check.Smb" ];
}

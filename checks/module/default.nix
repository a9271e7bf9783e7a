# Tests of the NixOS module. Those that evaluation can decide throw; the result is a script for the rest,
# to be run in an empty directory with $BRAID set.
{ lib }:
let
  inherit (import ./system.nix { inherit lib; }) evaluate package;
  schema = import ../../nix/schema.nix { inherit lib; };
  cases = import ./cases.nix;

  systemWith =
    module:
    (evaluate [
      { braid.enable = true; }
      module
    ]).config;
  braidWith = braid: systemWith { inherit braid; };
  configText = system: system.environment.etc."braid/config.json".source.text;
  complaints =
    system: map (a: a.message) (lib.filter (a: !a.assertion) system.assertions) ++ system.warnings;
  leaves =
    attrs:
    lib.collect lib.isString (lib.mapAttrsRecursive (path: _: lib.concatStringsSep "." path) attrs);

  defaults = braidWith { };
  everything = systemWith {
    braid = cases.everything;
    systemd.services = lib.genAttrs [ "samba-smbd" "sync@" ] (_: { });
  };
  disabled = evaluate [ { braid = cases.everything; } ];
  sleepyWith =
    services:
    (systemWith {
      braid = { inherit (cases.everything) autoSuspend; };
      inherit services;
    }).services.autosuspend;
  withOwnTool = braidWith { packages.cryptsetup = package "my-cryptsetup" { }; };

  # These set options that system.nix does not declare, so only braid's own are checked.
  configOf =
    modules:
    (evaluate ([ { freeformType = lib.types.lazyAttrsOf lib.types.anything; } ] ++ modules)).config;
  isSound =
    system:
    lib.all (a: a.assertion) system.assertions && (system.braid.enable -> configText system != "");
  suite = import ../scenarios.nix {
    inherit lib;
    module = { };
  };
  isSoundTest = lib.mapAttrs (_: test: lib.all isSound (machinesOf test)) suite.tests;
  machinesOf =
    test:
    let
      base = configOf [ test.nodes.machine ];
    in
    [ base ]
    ++ lib.mapAttrsToList (
      _: variant:
      configOf [
        test.nodes.machine
        variant.configuration
      ]
    ) base.specialisation;

  facts = {
    "the template is sound" = isSound (configOf [ ../../nix/template/configuration.nix ]);
    "there are scenarios" = suite.scenarios != { };
    "the defaults and a full configuration raise no complaint" =
      complaints defaults ++ complaints everything == [ ];
    "mounts that the boot does not wait for raise no complaint" =
      complaints (systemWith cases.harmless) == [ ];
    "the full configuration changes every option" = lib.all (
      path:
      let
        valueIn = system: lib.getAttrFromPath (lib.splitString "." path) (schema.settings system.braid);
      in
      path == "systemd_lifecycle" || valueIn everything != valueIn defaults
    ) (leaves (schema.settings defaults.braid));
    "enable = false changes nothing" = lib.all (option: option.highestPrio == 1500) (
      lib.collect lib.isOption (
        removeAttrs disabled.options [
          "_module"
          "braid"
        ]
      )
    );
    "the group is created" = defaults.users.groups == { storage = { }; };
    "no group is created for null" = everything.users.groups == { };
    "btrfs and dm-crypt are asked for" =
      defaults.boot.supportedFilesystems == { btrfs = true; } && defaults.boot.kernelModules.dm_crypt;
    "the key's filesystems are asked for" =
      lib.attrNames everything.boot.supportedFilesystems == [
        "btrfs"
        "exfat"
        "ext4"
        "vfat"
      ];
    "units, rules and tmpfiles entries are installed" =
      map (packages: map toString packages) [
        defaults.systemd.packages
        defaults.systemd.tmpfiles.packages
        defaults.services.udev.packages
      ] == lib.replicate 3 [ "/store/braid-units" ];
    "smartd comes from the chosen smartmontools" =
      (braidWith { packages.smartmontools = package "my-smart" { }; })
      .systemd.services.braid-smartd.serviceConfig.ExecSearchPath == "/store/my-smart/bin";
    "there is no smartd without the monitor" = !(everything.systemd.services ? braid-smartd);
    "the speaker's driver can be loaded" =
      lib.hasInfix "/store/kmod/bin" defaults.braid.finalPackage.script;
    "autosuspend is off by default" = !defaults.services.autosuspend.enable;
    "autosuspend gets absolute commands and no placeholder" =
      (sleepyWith { }).checks.BraidPool.command
      == "! /store/coreutils/bin/timeout -k 2 10 /store/braid-0/bin/braid --config /etc/braid/config.json idle"
      && (sleepyWith { }).settings.idle_time == "60"
      && !lib.hasInfix "@" (builtins.toJSON (sleepyWith { }));
    "autosuspend watches the servers that are enabled" =
      map (services: lib.catAttrs "ports" (lib.attrValues (sleepyWith services).checks)) [
        { openssh.ports = [ 2222 ]; }
        { samba.enable = true; }
        { nfs.server.enable = true; }
      ] == [
        [ "22,2222" ]
        [
          "139,445"
          "22"
        ]
        [
          "2049"
          "22"
        ]
      ];
    "a chosen tool is the one on PATH" =
      lib.hasInfix "/store/my-cryptsetup/bin" withOwnTool.braid.finalPackage.script;
  }
  // lib.mapAttrs' (name: scenario: {
    name = "${name} has a sound machine";
    value = isSoundTest.${scenario.machine};
  }) suite.scenarios
  // lib.listToAttrs (
    map (braid: {
      name = "${builtins.toJSON braid} is refused by its type";
      value = !(builtins.tryEval (configText (braidWith braid))).success;
    }) cases.badValues
  )
  // lib.mapAttrs' (phrase: module: {
    name = "the one complaint about ${builtins.toJSON module} says \"${phrase}\"";
    value = map (lib.hasInfix phrase) (complaints (systemWith module)) == [ true ];
  }) cases.complaints;
  untrue = lib.attrNames (lib.filterAttrs (_: holds: !holds) facts);

  # The module's own build script, with the real binary in place of the package.
  build = name: system: ''
    printf %s ${lib.escapeShellArg (configText system)} >${name}.json
    (out=${name}; ${
      lib.replaceStrings
        [ "/store/braid-unwrapped/bin/braid" "/store/braid-config.json" ]
        [ ''"$BRAID"'' "${name}.json" ]
        (lib.head system.systemd.packages).script
    }) 2>${name}.log'';
in
lib.throwIf (untrue != [ ]) "not true of the module:\n${lib.concatLines untrue}" ''
  ${builtins.readFile ./expect.sh}
  ${build "defaults" defaults} || fail "$(cat defaults.log)"
  ${build "everything" everything} || fail "$(cat everything.log)"
  check_builds
  ${lib.concatLines (
    lib.mapAttrsToList (phrase: braid: ''
      ${build "refused" (braidWith braid)} && fail 'a build passed that should have said: ${phrase}'
      says refused.log '${phrase}'
    '') cases.badBuilds
  )}
  echo "The module passes ${toString (lib.length (lib.attrNames facts))} evaluation checks, and braid accepts what it writes."
''

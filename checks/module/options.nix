# Facts about what the module accepts, refuses and warns of.
{
  lib,
  systems,
  contains,
}:
let
  inherit (systems) defaults everything mistaken;
  schema = import ../../nix/schema.nix { inherit lib; };
  cases = import ./cases.nix;

  throws = value: !(builtins.tryEval (builtins.deepSeq value null)).success;
  # Types need no more of NixOS than braid's own options.
  typeChecked =
    braid:
    schema.settings
      (lib.evalModules {
        modules = [
          { options.braid = schema.options; }
          { inherit braid; }
        ];
      }).config.braid;

  # Those of braid's files alone: NixOS' own assertions would evaluate the whole system.
  ownDefinitions =
    option:
    lib.concatMap (definition: definition.value) (
      lib.filter (
        definition: lib.hasPrefix (toString ../../nix) definition.file
      ) option.definitionsWithLocations
    );
  failedAssertions =
    system:
    lib.catAttrs "message" (
      lib.filter (each: !each.assertion) (ownDefinitions system.options.assertions)
    );
  warnings = system: ownDefinitions system.options.warnings;

  eachIsSaidOnce =
    kind: phrases: messages:
    lib.listToAttrs (
      map (phrase: {
        name = "one of the ${kind} says \"${phrase}\"";
        value = lib.count (contains phrase) messages == 1;
      }) phrases
    )
    // {
      "the mistakes raise no other ${kind}" = lib.length messages == lib.length phrases;
    };

  # The module sets systemdLifecycle itself.
  settable = lib.collect lib.isOption (
    removeAttrs (lib.intersectAttrs schema.options defaults.options.braid) [ "systemdLifecycle" ]
  );
  valueIn = braid: option: lib.getAttrFromPath option.loc { inherit braid; };
  allOn = lib.recursiveUpdate everything.config.braid cases.switchedOn;
  isOff =
    value:
    lib.elem value [
      false
      null
      [ ]
      { }
    ];
in
{
  "the defaults and a full configuration raise no complaint" =
    lib.all (system: failedAssertions system ++ warnings system == [ ])
      [
        defaults
        everything
        systems.ownTools
      ];
  "the types accept a full configuration" = !throws (typeChecked cases.everything);
  "systemdLifecycle cannot be turned off" =
    throws
      (systems.withBraid { systemdLifecycle = false; }).config.braid.systemdLifecycle;
  "enable = false changes nothing" =
    systems.disabled.config.system.build.toplevel.drvPath
    == systems.withoutBraid.config.system.build.toplevel.drvPath;
}
// lib.listToAttrs (
  map (option: {
    name = "cases.everything or cases.switchedOn changes ${option}, and the latter leaves it on";
    value =
      lib.any (braid: valueIn braid option != option.value) [
        everything.config.braid
        allOn
      ]
      && (!isOff (valueIn allOn option) || lib.elem (lib.showOption option.loc) cases.displaced);
  }) settable
)
// lib.listToAttrs (
  map (braid: {
    name = "${lib.generators.toPretty { multiline = false; } braid} is refused by its type";
    value = throws (typeChecked braid);
  }) cases.badValues
)
// eachIsSaidOnce "assertions" cases.failedAssertions (failedAssertions mistaken)
// eachIsSaidOnce "warnings" cases.warnings (warnings mistaken)

# Each file under tests/scenarios, and a NixOS test for each machine that their headers ask for. Scenarios share
# those, because each takes seconds to evaluate and minutes to build.
{ lib, module }:
let
  read =
    file:
    let
      text = builtins.readFile file;
      lines = lib.filter (lib.hasPrefix "#: ") (lib.splitString "\n" text);
      header = builtins.fromTOML (lib.concatMapStringsSep "\n" (lib.removePrefix "#: ") lines);
      needs = {
        units = header.units or true;
        sata = header.sata or false;
        config = header.config or { };
        variants = header.variants or { };
        samba = lib.elem "smbd" (header.services or [ ] ++ header.config.pool_bound_services or [ ]);
        sleeps = lib.hasInfix "suspend" text;
      };
    in
    lib.optionalAttrs (header.only or "nixos" == "nixos") {
      "scenario-${lib.removeSuffix ".py" (baseNameOf file)}" = {
        inherit file needs;
        machine = builtins.hashString "sha256" (builtins.toJSON needs);
      };
    };

  files = lib.filter (file: lib.hasSuffix ".py" (baseNameOf file)) (
    lib.filesystem.listFilesRecursive ../tests/scenarios
  );
  scenarios = lib.mergeAttrsList (map read files);

  testOf = needs: {
    name = "braid";
    nodes.machine.imports = [
      module
      (import ./guest.nix needs)
    ];
    # The type checker cannot follow sys.path; tests/run checks the library's types.
    skipTypeCheck = true;
    testScript = ''
      import os
      import sys
      sys.path.insert(0, "${library}")
      from nas import Host, run_scenario
      run_scenario(Host(machine), os.environ["SCENARIO"])
    '';
  };

  # Without the scenarios, so that editing one does not run the others again.
  library = lib.fileset.toSource {
    root = ../tests;
    fileset = ../tests/nas;
  };
in
{
  inherit scenarios;
  tests = lib.mapAttrs' (_: each: lib.nameValuePair each.machine (testOf each.needs)) scenarios;
}

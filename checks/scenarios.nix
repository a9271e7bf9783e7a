# One NixOS test for each file in tests/scenarios, on the machine that the file's header asks for.
{ lib, module }:
let
  directory = ../tests/scenarios;

  needsOf =
    file:
    let
      text = builtins.readFile file;
      header = lib.filter (lib.hasPrefix "#: ") (lib.splitString "\n" text);
    in
    {
      units = true;
      sata = false;
      services = [ ];
      only = "nixos";
      config = { };
      variants = { };
      sleeps = lib.hasInfix "suspend" text;
    }
    // builtins.fromTOML (lib.concatMapStringsSep "\n" (lib.removePrefix "#: ") header);

  testOf =
    fileName:
    let
      file = directory + "/${fileName}";
      name = "scenario-${lib.removeSuffix ".py" fileName}";
      needs = needsOf file;
    in
    lib.optionalAttrs (needs.only == "nixos") {
      ${name} = {
        inherit name;
        nodes.machine.imports = [
          module
          (import ./guest.nix needs)
        ];
        # The type checker cannot follow sys.path; tests/run checks the library's types.
        skipTypeCheck = true;
        testScript = ''
          import sys
          sys.path.insert(0, "${library}")
          from nas import Host, run_scenario
          run_scenario(Host(machine), "${file}")
        '';
      };
    };

  # Without the scenarios, so that editing one does not run the others again.
  library = lib.fileset.toSource {
    root = ../tests;
    fileset = ../tests/nas;
  };
in
lib.mergeAttrsList (
  map testOf (lib.filter (lib.hasSuffix ".py") (lib.attrNames (builtins.readDir directory)))
)

# Tests of the NixOS module. A fact that evaluation finds untrue throws. The result is a script for the rest, to be run
# in an empty directory with $BRAID set.
{ pkgs, nixosWith }:
let
  inherit (pkgs) lib;
  cases = import ./cases.nix;
  systems = import ./systems.nix { inherit pkgs nixosWith; };

  # builtins.match, and so lib.hasInfix, refuses to look for a store path.
  contains = part: text: lib.replaceStrings [ part ] [ "" ] text != text;

  facts =
    import ./options.nix { inherit lib systems contains; }
    // import ./generated.nix { inherit pkgs systems contains; }
    // import ./sample.nix { inherit lib; };
  untrue = lib.attrNames (lib.filterAttrs (_: holds: !holds) facts);

  write = file: text: "printf %s ${lib.escapeShellArg text} >${file}";

  # The module's own build script, with the real binary in place of the package.
  build =
    name:
    { config, ... }:
    let
      json = config.environment.etc."braid/config.json".source;
      generated = lib.findSingle (
        package: package.name or "" == "braid-units"
      ) null null config.systemd.packages;
      script =
        lib.replaceStrings [ (lib.getExe config.braid.package) "${json}" ] [ ''"$BRAID"'' "${name}.json" ]
          generated.buildCommand;
    in
    ''
      ${write "${name}.json" json.text}
      (out=${name}; ${script}) 2>${name}.log'';

  # NixOS adds these to the package's units of the same name, as drop-ins.
  dropIns =
    name: system:
    lib.mapAttrsToList (unit: { text, ... }: write "${name}/nixos/${unit}" text) (
      lib.filterAttrs (unit: _: lib.hasPrefix "braid-" unit) system.config.systemd.units
    );

  accepted = name: system: ''
    ${build name system} || fail "$(cat ${name}.log)"
    mkdir ${name}/nixos
    ${lib.concatLines (dropIns name system)}
  '';
  refused = phrase: braid: ''
    ${build "refused" (systems.withBraid braid)} && fail 'a build passed that should have said: ${phrase}'
    says refused.log '${phrase}'
  '';

  declared = lib.filter (option: option.visible && !option.internal) (
    lib.optionAttrSetToDocList systems.defaults.options.braid
  );

  script = ''
    ${builtins.readFile ./expect.sh}
    ${accepted "defaults" systems.defaults}
    ${accepted "everything" systems.everything}
    ${accepted "auto-replace" systems.autoReplace}
    check_builds ${lib.getExe systems.defaults.config.braid.finalPackage}
    ${lib.concatLines (lib.mapAttrsToList refused cases.badBuilds)}
    check_options_page ${lib.escapeShellArgs (lib.catAttrs "name" declared)}
    echo "The module passes ${toString (lib.length (lib.attrNames facts))} evaluation checks, and braid accepts what it writes."
  '';
in
# The script only compares the store paths in it, so none has to be built.
lib.throwIf (untrue != [ ]) "not true of the module:\n${lib.concatLines untrue}" (
  builtins.unsafeDiscardStringContext script
)

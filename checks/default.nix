# `nix flake check`.
{
  pkgs,
  own,
  module,
  nixosSystem,
}:
let
  inherit (pkgs) lib;
  braid = own.braid-unwrapped;

  template = nixosSystem {
    modules = [
      module
      ../nix/template/configuration.nix
      {
        nixpkgs.pkgs = pkgs;
        fileSystems."/" = {
          device = "/dev/sda1";
          fsType = "ext4";
        };
      }
    ];
  };

  inherit (import ./scenarios.nix { inherit lib module; }) scenarios tests;
  drivers = lib.mapAttrs (_: test: (pkgs.testers.runNixOSTest test).driver) tests;
  runScenario =
    name: scenario:
    pkgs.runCommand name
      {
        requiredSystemFeatures = [
          "kvm"
          "nixos-test"
        ];
        SCENARIO = scenario.file;
      }
      ''
        mkdir $out
        LOGFILE=/dev/null ${drivers.${scenario.machine}}/bin/nixos-test-driver -o $out
      '';
in
{
  inherit (own) braid docs;
  template = template.config.system.build.toplevel;

  module = pkgs.runCommand "braid-module" { BRAID = lib.getExe braid; } ''
    ${import ./module { inherit lib; }}
    touch $out
  '';

  completions = pkgs.runCommand "braid-completions" {
    BRAID = lib.getExe braid;
    # The build's own bash cannot complete.
    nativeBuildInputs = with pkgs; [
      bashInteractive
      fish
      zsh
    ];
  } "${lib.getExe pkgs.bashInteractive} ${./completions} && touch $out";

  # The unit tests include the drift tests of the committed JSON.
  rust = braid.overrideAttrs (old: {
    pname = "braid-tests";
    nativeBuildInputs = old.nativeBuildInputs ++ [
      pkgs.clippy
      pkgs.rustfmt
    ];
    buildPhase = ''
      cd rust
      cargo fmt --check
      cargo clippy --offline --all-targets -- -D warnings
      cargo test --offline
    '';
    installPhase = "touch $out";
  });

  lint =
    pkgs.runCommand "braid-lint"
      {
        nativeBuildInputs = with pkgs; [
          deadnix
          nixfmt
          ruff
          shellcheck
        ];
      }
      ''
        cd ${../.}
        find . -name '*.nix' -exec nixfmt --check {} +
        deadnix --fail .
        find . -type f -exec awk '/^#!.*sh$/ { print FILENAME } { nextfile }' {} + | xargs shellcheck
        cd tests
        ruff check --no-cache --config ruff.toml ..
        touch $out
      '';
}
# The scenarios use a PC's hardware: S3, AHCI and its network cards.
// lib.optionalAttrs pkgs.stdenv.hostPlatform.isx86_64 (lib.mapAttrs runScenario scenarios)

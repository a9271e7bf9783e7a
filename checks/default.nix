# `nix flake check`.
{
  pkgs,
  own,
  module,
  overlay,
  nixosSystem,
}:
let
  inherit (pkgs) lib;
  braid = own.braid-unwrapped;

  nixosWith =
    modules:
    nixosSystem {
      modules = modules ++ [
        module
        ./hardware-configuration.nix
        {
          nixpkgs.pkgs = pkgs;
          system.stateVersion = lib.mkDefault lib.trivial.release;
        }
      ];
    };

  # A derivation keeps all that it was made from in memory: a whole system, or a second nixpkgs. Its path as a string
  # does not, so `linkTo` and `drivers` keep only that, and Nix can free each machine before it evaluates the next.
  linkTo = name: path: pkgs.runCommand name { } "ln -s ${path} $out";
  wholeSystem = name: modules: linkTo name "${(nixosWith modules).config.system.build.toplevel}";
  cases = import ./module/cases.nix;

  inherit (import ./scenarios.nix { inherit lib module; }) scenarios tests;
  drivers = lib.mapAttrs (_: test: "${(pkgs.testers.runNixOSTest test).driver}") tests;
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
  overlay = linkTo "braid-overlay" "${(pkgs.extend overlay).braid}";

  template = wholeSystem "braid-template" [ ../nix/template/configuration.nix ];
  every-option = wholeSystem "braid-every-option" [
    cases.neighbours
    {
      braid = lib.recursiveUpdate cases.everything cases.switchedOn;
      boot.loader.systemd-boot.enable = true;
    }
  ];

  # checks/module-eval runs this `script` too, where Nix cannot build.
  module = pkgs.runCommand "braid-module" {
    BRAID = lib.getExe braid;
    script = import ./module { inherit pkgs nixosWith; };
    passAsFile = [ "script" ];
  } "bash -euo pipefail $scriptPath && touch $out";

  completions = pkgs.runCommand "braid-completions" {
    BRAID = lib.getExe braid;
    # The build's own bash cannot complete.
    nativeBuildInputs = with pkgs; [
      bashInteractive
      fish
      zsh
    ];
  } "${lib.getExe pkgs.bashInteractive} ${./completions} && touch $out";

  alert-rules = pkgs.runCommand "braid-alert-rules" { } ''
    ${pkgs.prometheus.cli}/bin/promtool test rules ${../.}/checks/prometheus-rules.test.yml && touch $out
  '';

  # The unit tests include the drift tests of the committed JSON.
  rust = braid.overrideAttrs (old: {
    pname = "braid-tests";
    # They also read the README and the manual, which the package's source leaves out.
    src = ../.;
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

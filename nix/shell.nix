{ pkgs, own }:
pkgs.mkShell {
  inputsFrom = [ own.braid-unwrapped ];
  packages = with pkgs; [
    clippy
    deadnix
    mdbook
    mypy
    nixfmt
    python3
    ruff
    rust-analyzer
    rustfmt
    shellcheck
  ];
  NIXPKGS = toString pkgs.path;
}

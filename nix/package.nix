# The binary with its man pages, completions and alert rules. It finds its tools on PATH; wrapper.nix pins them.
{
  lib,
  rustPlatform,
  installShellFiles,
}:
let
  inherit (lib) fileset;
  manifest = (lib.importTOML ../rust/Cargo.toml).package;
in
rustPlatform.buildRustPackage {
  pname = "braid";
  inherit (manifest) version;

  src = fileset.toSource {
    root = ../.;
    fileset = fileset.unions [
      (fileset.difference ../rust (fileset.maybeMissing ../rust/target))
      ../units
      # The unit tests compare these with what the code generates.
      (fileset.fileFilter (file: file.hasExt "json") ../nix)
    ];
  };
  cargoRoot = "rust";
  buildAndTestSubdir = "rust";
  cargoLock.lockFile = ../rust/Cargo.lock;

  # The flake's checks run the tests, so that a rebuild of the NAS compiles once.
  doCheck = false;

  nativeBuildInputs = [ installShellFiles ];
  postInstall = ''
    $out/bin/braid generate man --out man
    $out/bin/braid generate completions --out completions
    $out/bin/braid generate alert-rules --out $out/share/braid/prometheus-rules.yml
    installManPage man/*.1
    installShellCompletion --bash completions/braid.bash --zsh completions/_braid --fish completions/braid.fish
  '';

  meta = {
    inherit (manifest) description;
    license = lib.licenses.mit;
    mainProgram = "braid";
    platforms = lib.platforms.linux;
  };
}

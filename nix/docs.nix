# The manual as a static site, with its links checked.
{
  lib,
  runCommand,
  mdbook,
  python3,
  braid-unwrapped,
}:
runCommand "braid-docs"
  {
    nativeBuildInputs = [
      mdbook
      python3
    ];
    BRAID = lib.getExe braid-unwrapped;
  }
  ''
    cp -r --no-preserve=mode ${../docs} docs
    bash docs/build
    mv docs/book $out
  ''

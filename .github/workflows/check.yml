name: check

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  flake:
    runs-on: ubuntu-latest
    timeout-minutes: 360
    steps:
      - uses: actions/checkout@v4
      - uses: cachix/install-nix-action@v31
        with:
          enable_kvm: true
          extra_nix_config: |
            system-features = nixos-test benchmark big-parallel kvm
      # Evaluating the scenarios' NixOS systems in one process takes more memory than a runner has.
      - name: Add swap
        run: |
          sudo fallocate --length 24G /mnt/nix.swap
          sudo chmod 600 /mnt/nix.swap
          sudo mkswap /mnt/nix.swap
          sudo swapon /mnt/nix.swap
      - run: nix flake check --keep-going --max-jobs 2

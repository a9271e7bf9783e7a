name: check

on:
  push:
  pull_request:

permissions:
  contents: read

# Naming the shell turns on pipefail.
defaults:
  run:
    shell: bash

jobs:
  evaluate:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: cachix/install-nix-action@v31
      - name: Evaluate every output and the template, within the memory limit
        run: |
          braid=$(nix build --no-link --print-out-paths .#braid-unwrapped)
          nixpkgs=$(nix eval --raw --inputs-from . nixpkgs#path --apply toString)
          BRAID=$braid/bin/braid checks/module-eval "$nixpkgs"

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: x86_64-linux, runner: ubuntu-latest }
          - { system: aarch64-linux, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 120
    env:
      CHECKS: .#checks.${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: cachix/install-nix-action@v31
      - name: Build every check but the scenarios
        run: |
          nix eval --json "$CHECKS" --apply builtins.attrNames |
            jq -r '.[] | select(startswith("scenario-") | not) | env.CHECKS + "." + .' |
            xargs nix build --no-link --keep-going --print-build-logs

  # Only on x86-64, because they use a PC's hardware.
  scenarios:
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4, 5, 6, 7, 8]
    runs-on: ubuntu-latest
    timeout-minutes: 180
    env:
      CHECKS: .#checks.x86_64-linux
    steps:
      - uses: actions/checkout@v4
      - uses: cachix/install-nix-action@v31
        with:
          enable_kvm: true
          extra_nix_config: |
            system-features = nixos-test benchmark big-parallel kvm
      - name: Run this shard's scenarios
        env:
          SHARD: ${{ matrix.shard }}/${{ strategy.job-total }}
        run: |
          nix eval --json "$CHECKS" --apply builtins.attrNames |
            jq -r '.[] | select(startswith("scenario-")) | env.CHECKS + "." + .' |
            split --number="r/$SHARD" |
            xargs nix build --no-link --keep-going --max-jobs 2

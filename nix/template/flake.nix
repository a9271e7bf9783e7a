{
  description = "A small NAS";

  inputs = {
    nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.05";
    # Where you cloned braid. Any other flake reference to it will do.
    braid.url = "git+file:///opt/braid";
  };

  outputs =
    { nixpkgs, braid, ... }:
    {
      nixosConfigurations.nas = nixpkgs.lib.nixosSystem {
        modules = [
          braid.nixosModules.default
          ./configuration.nix
          # Written by nixos-generate-config.
          ./hardware-configuration.nix
        ];
      };
    };
}

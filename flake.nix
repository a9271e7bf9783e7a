{
  description = "An encrypted btrfs RAID1 NAS that always boots, sleeps when idle, and beeps when a disk fails";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixos-26.05";

  outputs =
    { self, nixpkgs }:
    let
      inherit (nixpkgs) lib;
      perSystem =
        output:
        lib.genAttrs [ "x86_64-linux" "aarch64-linux" ] (
          system: output nixpkgs.legacyPackages.${system} self.packages.${system}
        );
    in
    {
      packages = perSystem (
        pkgs: own: {
          default = own.braid;
          braid = pkgs.callPackage ./nix/wrapper.nix { inherit (own) braid-unwrapped; };
          braid-unwrapped = pkgs.callPackage ./nix/package.nix { };
          docs = pkgs.callPackage ./nix/docs.nix { inherit (own) braid-unwrapped; };
        }
      );

      apps = perSystem (
        _: own: {
          default = {
            type = "app";
            program = lib.getExe own.braid;
            meta = { inherit (own.braid.meta) description; };
          };
        }
      );

      overlays.default = final: _: {
        braid = final.callPackage ./nix/wrapper.nix { };
        braid-unwrapped = final.callPackage ./nix/package.nix { };
      };

      # Built with this flake's nixpkgs, whose Rust is known to be new enough.
      nixosModules.default =
        { pkgs, ... }:
        {
          imports = [ ./nix/module.nix ];
          braid.package = lib.mkDefault self.packages.${pkgs.stdenv.hostPlatform.system}.braid-unwrapped;
        };

      templates.default = {
        path = ./nix/template;
        description = "A small NAS: braid, a Samba share and SSH";
      };

      checks = perSystem (
        pkgs: own:
        import ./checks {
          inherit pkgs own;
          inherit (lib) nixosSystem;
          module = self.nixosModules.default;
          overlay = self.overlays.default;
        }
      );

      devShells = perSystem (pkgs: own: { default = import ./nix/shell.nix { inherit pkgs own; }; });
    };
}

# A made-up machine, in place of what nixos-generate-config writes.
{ lib, ... }:
{
  nixpkgs.hostPlatform = lib.mkDefault "x86_64-linux";
  fileSystems."/" = {
    device = "/dev/sda1";
    fsType = "ext4";
  };
}

# braid-smartd.service names smartd without a path, and systemd on NixOS searches only its own directory.
{ config, lib, ... }:
let
  cfg = config.braid;
in
{
  config = lib.mkIf (cfg.enable && cfg.monitor.enable) {
    systemd.services.braid-smartd.serviceConfig.ExecSearchPath = lib.makeBinPath [
      cfg.packages.smartmontools
    ];
  };
}

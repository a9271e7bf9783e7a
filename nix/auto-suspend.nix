# autosuspend.json is units/autosuspend.conf with placeholders: `braid generate autosuspend` writes it.
{
  config,
  lib,
  pkgs,
  ...
}:
let
  inherit (config) services;
  cfg = config.braid.autoSuspend;

  sshPorts = [
    22
  ]
  ++ services.openssh.ports
  ++ lib.remove null (map (address: address.port) services.openssh.listenAddresses);

  values = {
    "@braid@" = lib.getExe config.braid.finalPackage;
    "@timeout@" = lib.getExe' pkgs.coreutils "timeout";
    "@idle_time@" = toString cfg.idleTime;
    "@interval@" = toString (lib.min 30 cfg.idleTime);
    "@ssh_ports@" = lib.concatMapStringsSep "," toString (lib.unique sshPorts);
  };
  fill = lib.replaceStrings (lib.attrNames values) (lib.attrValues values);

  rendered = lib.mapAttrsRecursive (_: value: if lib.isString value then fill value else value) (
    lib.importJSON ./autosuspend.json
  );
in
{
  # Without an interface there is only the assertion to show.
  config = lib.mkIf (config.braid.enable && cfg.enable && cfg.wolInterface != null) {
    services.autosuspend = {
      enable = true;
      settings = lib.mapAttrs (_: lib.mkDefault) rendered.settings;
      checks = removeAttrs rendered.checks (
        lib.optional (!services.samba.enable) "Smb" ++ lib.optional (!services.nfs.server.enable) "Nfs"
      );
    };
  };
}

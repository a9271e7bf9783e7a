# The NixOS machine that a scenario runs on: the counterpart of tests/runner/guest.
needs:
{
  config,
  lib,
  pkgs,
  ...
}:
let
  inherit (import ../nix/schema.nix { inherit lib; }) toOptions;

  # A variant is a specialisation, whose settings have to outrank the ones it inherits.
  configure =
    priority: settings:
    if needs.units then
      { braid = lib.mapAttrsRecursive (_: priority) (toOptions settings); }
    else
      { environment.etc."braid/config.json".text = priority (builtins.toJSON settings); };
in
{
  imports = [ (configure lib.id needs.config) ];
  specialisation = lib.mapAttrs (_: variant: {
    configuration = configure lib.mkForce (lib.recursiveUpdate needs.config variant);
  }) needs.variants;

  braid.enable = needs.units;
  boot.supportedFilesystems = [ "btrfs" ];
  # The shell gets the bare binary, so that a scenario can put a faulty tool ahead on PATH. Units run the wrapper.
  environment.systemPackages = [ (lib.hiPrio config.braid.package) ] ++ import ./tools.nix pkgs;

  virtualisation = {
    memorySize = 2048;
    cores = 2;
    diskSize = 4096;
    # 9p mounts do not survive a suspend: neither the usual store, nor the directories shared with the driver.
    useNixStoreImage = needs.sleeps;
    sharedDirectories = lib.mkIf needs.sleeps (lib.mkForce { });
    # Stopped at first, so that the scenario can attach its disks.
    qemu.options = [
      "-S"
      "-device virtio-scsi-pci,id=nas"
      "-global PIIX4_PM.disable_s3=0"
    ]
    ++ lib.optionals needs.sata [
      "-device ahci,id=ahci"
      "-drive if=none,id=satadisk,format=raw,file=disk-sata.img,file.locking=off"
      "-device ide-hd,id=sata,bus=ahci.0,drive=satadisk,serial=SN-sata"
    ];
  };

  systemd.network.links."10-wol0" = {
    matchConfig.MACAddress = "52:54:00:b1:a1:d0";
    linkConfig.Name = "wol0";
  };
  networking.useDHCP = false;
  security.polkit.enable = true;

  users.groups.storage = { };
  users.users.alice.isNormalUser = true;

  # Neither service starts by itself, and both have the names that they have on Debian.
  services.samba = {
    enable = needs.samba;
    nmbd.enable = false;
    smbd.enable = false;
    winbindd.enable = false;
    settings.global = {
      "invalid users" = [ ];
      "map to guest" = "Bad User";
    };
    settings.pool = {
      path = "/mnt/storage";
      "force user" = "root";
      "guest ok" = "yes";
      "read only" = "no";
    };
  };
  systemd.services.smbd = lib.mkIf config.services.samba.enable {
    serviceConfig.Type = "notify";
    serviceConfig.ExecStart = "${pkgs.samba}/sbin/smbd --foreground --no-process-group";
  };

  services.openssh = {
    enable = true;
    settings.PermitEmptyPasswords = "yes";
    settings.PermitRootLogin = "yes";
  };
  security.pam.services.sshd.allowNullPassword = true;
  systemd.services.sshd.wantedBy = lib.mkForce [ ];
  programs.ssh.extraConfig = ''
    StrictHostKeyChecking no
    UserKnownHostsFile /dev/null
    LogLevel ERROR
  '';
}

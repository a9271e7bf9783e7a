{ config, ... }:
{
  braid = {
    enable = true;
    poolBoundServices = [ "samba-smbd" ];

    # Hourly snapshots, from which `braid restore` and Windows' Previous Versions bring files back.
    snapshots.enable = true;
    # A folder is a subvolume with its own permissions and snapshots:
    # folders.photos = { };

    # Back up to a USB disk whenever it is plugged in, after `braid backup init usb`:
    # backups.usb = { device = "/dev/disk/by-label/BACKUP"; repository = "restic"; passwordFile = "/mnt/storage/.backup-password"; };

    # Get alerts on your phone. The file holds a URL such as https://ntfy.sh/A-TOPIC-NOBODY-CAN-GUESS:
    # monitor.notify.phone = { type = "ntfy"; urlFile = "/root/ntfy-url"; };

    # Unlock at boot from a USB stick, after `braid enroll`:
    # autoUnlock.enable = true;
    # autoUnlock.keyDevice = "/dev/disk/by-label/BRAIDKEY";

    # Sleep when idle, and wake on a magic packet:
    # autoSuspend.enable = true;
    # autoSuspend.wolInterface = "eno1";
  };

  # Give this user a password with `passwd`, and one for the share with `smbpasswd -a`.
  users.users.admin = {
    isNormalUser = true;
    extraGroups = [
      "wheel"
      config.braid.poolAccessGroup
    ];
    openssh.authorizedKeys.keys = [ ];
  };

  services.openssh.enable = true;

  services.samba = {
    enable = true;
    openFirewall = true;
    settings.storage = {
      path = config.braid.mountPoint;
      "valid users" = "@${config.braid.poolAccessGroup}";
      "read only" = "no";
      "create mask" = "0660";
      "directory mask" = "0770";
      "force directory mode" = "2770";
      include = "/etc/braid/samba.conf";
    };
  };

  networking.hostName = "nas";
  boot.loader.systemd-boot.enable = true;
  boot.loader.efi.canTouchEfiVariables = true;
  nix.settings.experimental-features = [
    "nix-command"
    "flakes"
  ];

  # The release that this machine was first installed with.
  system.stateVersion = "26.05";
}

{
  # Every option, none at its default.
  everything = {
    mountPoint = "/srv/100% \"$mine\" d'été/";
    poolAccessGroup = null;
    poolBoundServices = [
      "samba-smbd"
      "sync@me.service"
    ];
    lockSystemdStopDeadlineSecs = 299;
    monitor = {
      enable = false;
      interval = "1h 30min";
      beep = false;
      alertCommand = "echo one\necho \"two\"\n";
      alertCommandTimeoutSec = 1;
    };
    autoScrub = {
      enable = false;
      interval = "Sun *-*-1..7 03:00";
    };
    autoUnlock = {
      enable = true;
      keyDevice = "/dev/disk/by-label/MY\\x20KEY";
      timeoutSec = 30;
      allowDegraded = true;
    };
    autoSuspend = {
      enable = true;
      wolInterface = "enp1s0.10";
      idleTime = 60;
      rearmWol = false;
    };
  };

  # Refused by the options' types.
  badValues = [
    { mountPoint = "storage"; }
    { mountPoint = "/"; }
    { mountPoint = "/mnt/a\\b"; }
    { mountPoint = "/mnt/a "; }
    { mount_point = "/mnt/a"; }
    { poolAccessGroup = "two words"; }
    { poolBoundServices = "samba-smbd"; }
    { poolBoundServices = [ "sync@" ]; }
    { systemdLifecycle = false; }
    { lockSystemdStopDeadlineSecs = 300; }
    { lockSystemdStopDeadlineSecs = 0; }
    { monitor.beep = "no"; }
    { monitor.interval = "often"; }
    { monitor.alertCommand = ""; }
    { monitor.alertCommandTimeoutSec = 0; }
    { autoScrub.interval = "daily\nExecStart=x"; }
    { autoUnlock.keyDevice = "sdb1"; }
    { autoUnlock.timeoutSec = -1; }
    { autoSuspend.wolInterface = "a-name-that-is-too-long"; }
    { autoSuspend.idleTime = 0; }
  ];

  # Assertions and warnings, by a phrase of theirs.
  complaints = {
    "needs braid.autoUnlock.keyDevice".braid.autoUnlock.enable = true;
    "needs braid.autoSuspend.wolInterface".braid.autoSuspend.enable = true;
    "is also in fileSystems" = {
      braid.mountPoint = "/srv/pool/";
      fileSystems.pool.mountPoint = "/srv/pool";
    };
    "fileSystems has /export/media,".fileSystems."/export/media".device = "/mnt/storage/media";
    "fileSystems has /home,".fileSystems."/home".device = "/dev/mapper/braid-a";
    "fileSystems has /mnt/storage/usb,".fileSystems."/mnt/storage/usb" = { };
    "boot.initrd.luks.devices has braid-a".boot.initrd.luks.devices.braid-a = { };
    "needs services.lvm.enable".services.lvm.enable = false;
    "names smbd, which is not in systemd.services".braid.poolBoundServices = [ "smbd" ];
    "use braid.autoScrub".services.btrfs.autoScrub = {
      enable = true;
      fileSystems = [ "/mnt/storage" ];
    };
  };

  harmless = {
    boot.initrd.luks.devices.root = { };
    fileSystems."/mnt/storage2".device = "/dev/sdb1";
    fileSystems."/srv".device = "mnt/storage";
    fileSystems."/export/media" = {
      device = "/mnt/storage/media";
      options = [ "noauto" ];
    };
  };

  # Beyond a pattern, so braid refuses them while the system is built.
  badBuilds = {
    "overlaps /nix".mountPoint = "/nix/pool";
    "not a calendar expression".autoScrub.interval = "montly";
    "a target unit".poolBoundServices = [ "samba.target" ];
  };
}

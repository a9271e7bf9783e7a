let
  mount = device: {
    inherit device;
    fsType = "btrfs";
  };
in
{
  # Every option, none at its default. Those that need the monitor are in `switchedOn`.
  everything = {
    mountPoint = "/srv/100% \"$mine\" d'été/";
    poolAccessGroup = null;
    poolBoundServices = [
      "samba-smbd"
      "sync@me.service"
    ];
    lockSystemdStopDeadlineSecs = 299;
    compression = "zstd:1";
    folders = {
      "my_photos d'été" = {
        owner = "nobody";
        group = "users";
        mode = "0750";
        compression = "none";
        nocow = true;
      };
      texts = { };
    };
    snapshots = {
      enable = true;
      interval = "*:0/15";
      exclude = [ "texts" ];
      keep = {
        hourly = 0;
        daily = 1;
        weekly = 2;
        monthly = 3;
        yearly = 4;
      };
    };
    backups = {
      my-friend = {
        repositoryFile = "/run/secrets/address";
        passwordFile = "/run/secrets/backup";
        environmentFile = "/run/secrets/login";
        paths = [ "texts" ];
        exclude = [ "*.iso" ];
        interval = "Sun 03:00";
        maxAge = "2w";
        wakeMac = "52:54:00:12:34:56";
        keep = {
          last = 1;
          hourly = 2;
          daily = 3;
          weekly = 4;
          monthly = 5;
          yearly = 6;
        };
      };
      usb = {
        device = "/dev/disk/by-label/BACKUP";
        repository = "restic";
        passwordFile = "/run/secrets/backup";
      };
    };
    monitor = {
      enable = false;
      interval = "1h 30min";
      beep = false;
      alertCommand = "echo one\necho \"two\"\n";
      alertCommandKinds = [
        "alert"
        "resolved"
      ];
      alertCommandTimeoutSec = 1;
      remindAfter = "3d";
      heartbeat = {
        url = "https://example.org/ping";
        urlFile = "/run/secrets/heartbeat";
        interval = "hourly";
      };
      notify = {
        my-phone = {
          type = "ntfy";
          urlFile = "/run/secrets/topic";
          tokenFile = "/run/secrets/token";
          kinds = [ "alert" ];
        };
        mail = {
          type = "email";
          url = "smtp://example.org:587";
          username = "nas";
          passwordFile = "/run/secrets/mail";
          from = "nas@example.org";
          to = [ "o'neil+nas@example.org" ];
          caFile = "/etc/ssl/mail.pem";
        };
      };
    };
    metrics.textfile = "/run/my metrics/100% braid.prom";
    autoScrub = {
      enable = false;
      interval = "Sun *-*-1..7 03:00";
    };
    fanControl = {
      enable = true;
      minTemp = 35;
      maxTemp = 45;
      alertTemp = 60;
      minFanSpeedPercent = 0;
      interval = "2min";
      pwm = {
        platformDevice = "nct6775.656";
        number = 2;
        minStart = 65;
        maxStop = 60;
        tachometer = 3;
      };
    };
    autoReplace.afterSec = 600;
    selfTest = {
      enable = true;
      short = "Sat 04:00";
      long = "monthly";
    };
    ups = {
      enable = true;
      name = "cellar";
      driver = "nutdrv_qx";
      port = "/dev/ttyS0";
      driverOptions = [
        "ignorelb"
        "override.battery.charge.low = 40"
      ];
      remote = "[fd00::1]:3494";
      remoteUser = "nas";
      remotePasswordFile = "/run/secrets/ups";
      shutdownDeadlineSec = 200;
    };
    autoUnlock = {
      enable = true;
      methods = [
        "tang"
        "tpm2"
        "key_file"
      ];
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

  # What `everything` has to turn off, since it is on by default, and what needs that.
  switchedOn = {
    enable = true;
    poolAccessGroup = "family";
    monitor.enable = true;
    monitor.beep = true;
    autoReplace.enable = true;
    autoScrub = {
      enable = true;
      interval = "monthly";
      intervalDays = 45;
    };
    autoSuspend.rearmWol = true;
  };

  # The services that `everything` names, and settings that are close to the mistakes below but harmless.
  neighbours = {
    services.samba.enable = true;
    services.openssh = {
      enable = true;
      ports = [ 2222 ];
      listenAddresses = [
        {
          addr = "127.0.0.1";
          port = 2200;
        }
        { addr = "127.0.0.2"; }
      ];
    };
    systemd.services."sync@".script = "true";

    boot.initrd.luks.devices.root.device = "/dev/sda2";
    fileSystems = {
      "/srv/100% \"$mine\" d'été2" = mount "/dev/sdb1";
      "/srv" = mount "srv/100% \"$mine\" d'été";
      "/export/media" = mount "/dev/mapper/braid-a" // {
        options = [ "noauto" ];
      };
      "/export/music" = mount "/srv/100% \"$mine\" d'été/music" // {
        options = [ "nofail" ];
      };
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
    { lockSystemdStopDeadlineSecs = 300; }
    { lockSystemdStopDeadlineSecs = 0; }
    { backups.away.repository = "/mnt/other"; }
    {
      backups.away = {
        repository = "rest:https://me:password@example.org";
        passwordFile = "/run/secrets/backup";
      };
    }
    { monitor.beep = "no"; }
    { monitor.interval = "often"; }
    { monitor.alertCommand = ""; }
    { monitor.alertCommandTimeoutSec = 0; }
    { monitor.remindAfter = "often"; }
    { monitor.heartbeat.url = "example.org/ping"; }
    { monitor.heartbeat.url = "https://me:password@example.org"; }
    # A Nix path would be copied to the store.
    { monitor.heartbeat.urlFile = ./cases.nix; }
    { monitor.notify.phone.type = "pager"; }
    { monitor.notify.phone.url = "https://example.org"; }
    { metrics.textfile = "/run/braid.txt"; }
    { autoScrub.interval = "daily\nExecStart=x"; }
    { autoScrub.intervalDays = 0; }
    { fanControl.minFanSpeedPercent = 101; }
    { fanControl.pwm.path = "/sys/class/hwmon/hwmon1/pwm1"; }
    { autoReplace.afterSec = 0; }
    { ups.remote = "ups@router"; }
    { ups.driverOptions = [ "a = 1\n[b]" ]; }
    { autoUnlock.keyDevice = "sdb1"; }
    { autoUnlock.methods = [ ]; }
    { autoUnlock.methods = [ "tpm" ]; }
    { autoUnlock.timeoutSec = -1; }
    { autoSuspend.wolInterface = "a-name-that-is-too-long"; }
    { autoSuspend.idleTime = 0; }
  ];

  # Every mistake that the module has an assertion or a warning for.
  mistakes = { lib, ... }: {
    braid = {
      mountPoint = "/srv/pool/";
      poolBoundServices = [ "smbd" ];
      autoUnlock.enable = true;
      autoSuspend.enable = true;
      ups.enable = true;
      monitor.heartbeat.urlFile = "${builtins.storeDir}/secret";
      fanControl = {
        enable = true;
        minTemp = 40;
        pwm = {
          platformDevice = "nct6775.656";
          minStart = 60;
          maxStop = 65;
        };
      };
      monitor.notify.mail.type = "email";
      backups.away.passwordFile = "${builtins.storeDir}/password";
    };
    fileSystems = {
      "/export/media" = mount "/srv/pool/media";
      "/home" = mount "/dev/mapper/braid-a";
      "/srv/pool/usb" = mount "/dev/sdb1";
      pool = mount "/dev/mapper/braid-a" // {
        mountPoint = "/srv/pool";
      };
    };
    boot.initrd.luks.devices.braid-a.device = "/dev/sdc";
    hardware.fancontrol = {
      enable = true;
      config = "";
    };
    services.lvm.enable = lib.mkForce false;
    power.ups = {
      enable = true;
      mode = "none";
    };
    services.btrfs.autoScrub = {
      enable = true;
      fileSystems = [ "/srv/pool" ];
    };
  };

  # A phrase of each complaint about `mistakes`.
  failedAssertions = [
    "braid.autoUnlock.enable with \"key_file\" in braid.autoUnlock.methods needs braid.autoUnlock.keyDevice"
    "braid.autoSuspend.enable needs braid.autoSuspend.wolInterface"
    "braid.monitor.notify.mail needs exactly one of"
    "needs braid.monitor.notify.mail.to"
    "braid.backups.away needs exactly one of"
    "/secret ${builtins.storeDir}/password, which every user can read"
    "exactly one of braid.fanControl.pwm.number and braid.fanControl.pwm.path"
    "has to be below braid.fanControl.maxTemp"
    "must not be above minStart"
    "is also in fileSystems"
    "fileSystems has /export/media /home /srv/pool/usb,"
    "boot.initrd.luks.devices has braid-a"
    "would both drive the UPS"
    "needs services.lvm.enable"
  ];
  warnings = [
    "names smbd, which is not in systemd.services"
    "no two of them drive the same fan"
    "use braid.autoScrub"
  ];

  # Beyond a pattern, so braid refuses them while the system is built.
  badBuilds = {
    "overlaps /nix".mountPoint = "/nix/pool";
    "not a calendar expression".autoScrub.interval = "montly";
    "both say when to scrub".autoScrub = {
      interval = "weekly";
      intervalDays = 30;
    };
    "needs monitor.enable" = {
      autoReplace.enable = true;
      monitor.enable = false;
    };
    "at most an hour".fanControl.interval = "2h";
    "is on the pool".metrics.textfile = "/mnt/storage/braid.prom";
    "a target unit".poolBoundServices = [ "samba.target" ];
  };
}

#!/usr/bin/env bash
# What braid must have rendered from the module's JSON. default.nix runs the builds, then calls check_builds.

fail() {
    echo "module: $1" >&2
    exit 1
}

says() {
    grep -qF -- "$2" "$1" || fail "$1 does not say: $2"
}

check_builds() {
    local units=defaults/lib/systemd/system

    # The module's defaults are braid's.
    echo '{"systemd_lifecycle": true}' >plain.json
    "$BRAID" --config plain.json generate units --nixos --binary /store/braid-0/bin/braid \
        --config-path /etc/braid/config.json --check defaults/lib

    says $units/braid-online.service \
        'ExecStop=/store/braid-0/bin/braid --config /etc/braid/config.json lock --systemd-stop --deadline-secs 270'
    says $units/braid-online.service X-RestartIfChanged=false
    says $units/braid-pool.target X-OnlyManualStart=true
    says $units/multi-user.target.d/braid-wants.conf Wants=braid-seal-mount-point.service
    says defaults/lib/tmpfiles.d/braid.conf /var/lib/braid
    says $units/timers.target.d/braid-wants.conf Wants=braid-monitor.timer
    says $units/braid-smartd.service '-M exec /store/braid-0/bin/braid'
    says defaults/lib/udev/rules.d/90-braid-monitor.rules 'RUN+="/store/braid-0/bin/braid disk-removed"'
    [[ ! -e everything/lib/systemd/system/braid-monitor.timer ]] || fail "the monitor has a timer while it is off"
    [[ ! -e $units/braid-auto-unlock.service ]] || fail "auto-unlock has a unit while it is off"

    units=everything/lib/systemd/system
    says $units/braid-online.service '--deadline-secs 299'
    says $units/samba-smbd.service.d/braid-consumer.conf "ConditionPathIsMountPoint=/srv/100%% \"\$mine\" d'été"
    says $units/braid-online.service.d/braid-wants.conf Wants=sync@me.service
    says $units/multi-user.target.d/braid-wants.conf Wants=braid-auto-unlock-trigger.service

    # NixOS takes only these from the package, and skips links in .wants directories.
    local unread
    unread=$(find {defaults,everything}/lib ! -type d \( -path '*.wants/*' -o \
        ! \( -path '*/lib/systemd/system/*' -o -path '*/lib/udev/rules.d/*' -o -path '*/lib/tmpfiles.d/*' \) \))
    [[ -z $unread ]] || fail "NixOS would not read $unread"

    # A name without a path is found only if it is systemd's own, or smartd, for which monitor.nix says where to look.
    if grep -rE '^Exec[A-Za-z]*=|RUN\+=' {defaults,everything}/lib |
        grep -vE '(=|RUN\+=")-?/store/|:Exec[A-Za-z]*=-?systemctl |/braid-smartd.service:ExecStart=smartd '; then
        fail "NixOS would not find the programs above"
    fi
}

#!/usr/bin/env bash
# What braid must have rendered from the module's JSON. default.nix runs the builds, then calls the checks here.

fail() {
    echo "module: $1" >&2
    exit 1
}

says() {
    grep -qF -- "$2" "$1" || fail "$1 does not say: $2"
}

# $1 is the braid that the default system runs.
check_builds() {
    local wrapper=$1 units=defaults/lib/systemd/system

    # The module's defaults are braid's.
    echo '{"systemd_lifecycle": true}' >plain.json
    "$BRAID" --config plain.json generate units --nixos --binary "$wrapper" \
        --config-path /etc/braid/config.json --check defaults/lib

    says $units/braid-online.service \
        "ExecStop=$wrapper --config /etc/braid/config.json lock --systemd-stop --deadline-secs 270"
    says $units/braid-online.service X-RestartIfChanged=false
    says $units/braid-pool.target X-OnlyManualStart=true
    says $units/multi-user.target.d/braid-wants.conf Wants=braid-seal-mount-point.service
    says defaults/lib/tmpfiles.d/braid.conf /var/lib/braid
    says $units/timers.target.d/braid-wants.conf Wants=braid-monitor.timer
    says $units/braid-smartd.service "-M exec $wrapper"
    says defaults/lib/udev/rules.d/90-braid-monitor.rules "RUN+=\"$wrapper disk-removed\""
    [[ ! -e everything/lib/systemd/system/braid-monitor.timer ]] || fail "the monitor has a timer while it is off"
    [[ ! -e $units/braid-auto-unlock.service ]] || fail "auto-unlock has a unit while it is off"
    [[ ! -e $units/braid-fan-control.service ]] || fail "fan control has a unit while it is off"

    units=everything/lib/systemd/system
    says $units/braid-online.service '--deadline-secs 299'
    says $units/braid-metrics.service 'metrics --out "/run/my metrics/100%% braid.prom"'
    says $units/samba-smbd.service.d/braid-consumer.conf "ConditionPathIsMountPoint=/srv/100%% \"\$mine\" d'été"
    says $units/braid-online.service.d/braid-wants.conf Wants=sync@me.service
    says $units/multi-user.target.d/braid-wants.conf Wants=braid-auto-unlock-trigger.service

    says $units/multi-user.target.d/braid-wants.conf Wants=braid-fan-control.service
    says $units/braid-snapshot.timer 'OnCalendar=*:0/15'
    says everything/lib/braid/samba.conf shadow_copy2
    says auto-replace/lib/systemd/system/braid-auto-replace.service " auto-replace"

    # NixOS takes only these from the package, and skips links in .wants directories. The module links samba.conf.
    local unread
    unread=$(find {defaults,everything}/lib ! -type d \( -path '*.wants/*' -o \
        ! \( -path '*/lib/systemd/system/*' -o -path '*/lib/udev/rules.d/*' -o -path '*/lib/tmpfiles.d/*' -o \
        -path '*/lib/braid/samba.conf' \) \))
    [[ -z $unread ]] || fail "NixOS would not read $unread"

    check_drop_ins defaults
    check_drop_ins everything
    check_programs defaults
    check_programs everything
    check_programs auto-replace
}

# What NixOS makes of `systemd.services.braid-*` is a drop-in only if the package has that unit.
check_drop_ins() {
    local drop_in
    for drop_in in "$1"/nixos/*; do
        [[ -e $drop_in ]] || continue
        [[ -e $1/lib/systemd/system/${drop_in##*/} ]] || fail "$drop_in adds to a unit that braid does not render"
        # Whatever else it set would make the unit differ from the one that other hosts run.
        if grep -vE '^(\[.*\]|Environment=.*|ExecSearchPath=.*|)$' "$drop_in"; then
            fail "$drop_in does more than say where programs are"
        fi
    done
}

# systemd on NixOS finds a program by its name alone only if it is systemd's own, or through ExecSearchPath.
check_programs() {
    local file program
    while IFS=: read -r file program; do
        program=${program#*=}
        program=${program#[-+@\"]}
        [[ $program == /*/store/* || $program == systemctl ]] && continue
        if [[ $program == /* ]] || ! grep -qs '^ExecSearchPath=/' "$1/nixos/${file##*/}"; then
            fail "NixOS would not find $program for $file"
        fi
    done < <(grep -rEo '^Exec[A-Za-z]*=[^ ]+|RUN\+=[^ ]+' "$1/lib")
}

# The arguments are the options that the module declares.
check_options_page() {
    "$BRAID" generate docs --out reference
    printf '%s\n' "$@" | sed 's/<name>/NAME/g; s/\*/N/g' | sort >declared
    # A heading with no value under it only introduces a section.
    awk '/^#+ braid\./ { option = $2 } /^- Value: / { print option }' reference/options.md | sort >documented
    diff declared documented || fail "the options page and the module differ in the options above"
}

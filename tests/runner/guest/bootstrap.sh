#!/bin/sh
# usage: bootstrap.sh OUT.tar
# Downloads the guest's Debian 13 system. Needs root.
set -eu

mmdebstrap --variant=minbase --architectures=amd64 \
    --include="$(paste -sd, "$(dirname "$0")/packages.txt")" \
    --aptopt='Acquire::Check-Valid-Until "false"' \
    --aptopt='Acquire::Check-Date "false"' \
    --dpkgopt='force-unsafe-io' \
    --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/usr/share/man/*' \
    trixie "$1" "deb http://deb.debian.org/debian trixie main"

#!/bin/sh
# usage: bootstrap.sh stable|backports OUT.tar
# Downloads the guest's Debian 13 system. Needs root.
set -eu

mirror=http://deb.debian.org/debian
packages=$(paste -sd, "$(dirname "$0")/packages.txt")
sources="deb $mirror trixie main"
if [ "$1" = backports ]; then
    packages=$(echo "$packages" | sed -E 's,linux-image-amd64|btrfs-progs,&/trixie-backports,g')
    sources="$sources
deb $mirror trixie-backports main"
fi

mmdebstrap --variant=minbase --architectures=amd64 \
    --include="$packages" \
    --aptopt='Acquire::Check-Valid-Until "false"' \
    --aptopt='Acquire::Check-Date "false"' \
    --dpkgopt='force-unsafe-io' \
    --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/usr/share/man/*' \
    trixie "$2" "$sources"

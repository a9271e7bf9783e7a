#!/bin/sh
# usage: bootstrap.sh stable|testing OUT.tar
# Downloads the guest's Debian system. Needs root.
set -eu

mirror=http://deb.debian.org/debian
packages=$(paste -sd, "$(dirname "$0")/packages.txt")
case $1 in
stable) suite=trixie ;;
testing) suite=forky ;;
esac

mmdebstrap --variant=minbase --architectures=amd64 \
    --include="$packages" \
    --aptopt='Acquire::Check-Valid-Until "false"' \
    --aptopt='Acquire::Check-Date "false"' \
    --dpkgopt='force-unsafe-io' \
    --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' \
    --dpkgopt='path-exclude=/usr/share/man/*' \
    "$suite" "$2" "deb $mirror $suite main"

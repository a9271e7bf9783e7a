#!/bin/sh
# usage: assemble.sh SYSTEM.tar HDDFANCONTROL OUT
# Makes the guest's kernel, initrd, root disk and state disk in OUT. Needs root.
set -eu

guest=$(dirname "$0")
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT

tar -xf "$1" -C "$root"
cp -R "$guest/files/." "$root"
cp "$2" "$root/usr/local/bin"
cp "$guest/customise.sh" "$root/tmp"
PATH=/usr/sbin:/usr/bin chroot "$root" /tmp/customise.sh
rm "$root/tmp/customise.sh"

mv "$root/boot/kernel" "$root/boot/initrd" "$3"
mkfs.ext4 -q -d "$root" "$3/root.img" 4G >/dev/null
mkfs.ext4 -q -d "$root/var/lib" "$3/state.img" 1G >/dev/null
chmod a+r "$3"/*

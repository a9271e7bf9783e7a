#!/bin/bash
# Runs inside the new guest system. Under emulation every process costs, so all that
# no scenario needs at boot, at a hot plug or at a daemon-reload goes.
set -euo pipefail

echo nas >/etc/hostname
printf '127.0.0.1 localhost nas\n::1 localhost\n' >/etc/hosts
echo 6e6173206e6173206e6173206e617320 >/etc/machine-id
: >/etc/resolv.conf
ln -sf /usr/share/zoneinfo/Etc/UTC /etc/localtime
passwd -qd root
groupadd --system storage
useradd --create-home --shell /bin/bash alice
mkdir -p /var/log/journal
rm -rf /var/lib/apt /var/lib/dpkg/info /var/cache/apt /etc/update-motd.d /etc/init.d/*

cd /etc/systemd/system
rm -rf ./*.wants /usr/lib/systemd/system-generators/*
ln -sf /usr/lib/systemd/system/multi-user.target default.target
mkdir multi-user.target.wants sysinit.target.wants
ln -s ../nas-agent@.service multi-user.target.wants/nas-agent@ttyS1.service
ln -s ../nas-agent@.service multi-user.target.wants/nas-agent@ttyS2.service
ln -s ../nas-attach.service sysinit.target.wants/
ln -sf /usr/lib/systemd/system/ssh.service sshd.service
ln -s /dev/null modprobe@.service

cd /usr/lib/systemd/system
keep() {
    local directory=$1 link
    shift
    for link in "$directory"/*; do
        [[ " $* " == *" ${link##*/} "* ]] || rm "$link"
    done
}
keep sysinit.target.wants kmod-static-nodes.service systemd-journal-flush.service \
    systemd-journald.service systemd-modules-load.service systemd-tmpfiles-setup.service \
    systemd-udev-trigger.service systemd-udevd.service
keep multi-user.target.wants dbus.service systemd-logind.service systemd-user-sessions.service
keep sockets.target.wants dbus.socket systemd-journald-dev-log.socket systemd-journald.socket \
    systemd-udevd-control.socket systemd-udevd-kernel.socket
keep timers.target.wants
keep /usr/lib/udev/rules.d 50-udev-default.rules 55-dm.rules 60-block.rules \
    60-persistent-input.rules 60-persistent-storage-dm.rules 60-persistent-storage.rules \
    64-btrfs.rules 64-btrfs-dm.rules 75-net-description.rules 80-drivers.rules \
    80-net-setup-link.rules 95-dm-notify.rules 99-systemd.rules
# systemd keeps a unit for each link to a disk, and tells the bus about each.
sed -i -E '/by-path\/|by-diskseq\/|"path_id"/d' /usr/lib/udev/rules.d/60-persistent-storage*.rules

cd /usr/lib/modules/*/
version=${PWD##*/}
find kernel/drivers/net/ethernet/* -maxdepth 0 ! -name intel ! -name realtek -exec rm -r {} +
# A fan chip on a simulated bus. Nothing loads these but a scenario.
find kernel/drivers/{hwmon,i2c} -type f ! -name 'lm63.*' ! -name 'i2c-stub.*' ! -name 'i2c-dev.*' -delete
rm -rf kernel/sound kernel/arch/x86/kvm kernel/fs/{xfs,ocfs2,gfs2,f2fs} \
    kernel/drivers/{gpu,media,iio,infiniband,staging,hid,usb,comedi,net/wireless} \
    kernel/drivers/{parport,block/floppy.ko*,input/mouse}
find . -name '*.ko.xz' -exec xz -d {} +
depmod "$version"
mktirfs -o /boot/initrd -m no -M no --include-modules=crc32c_generic,virtio_blk,ext4 "$version"
mv "/boot/vmlinuz-$version" /boot/kernel

#!/bin/sh
# Builds a small arm64 guest from Debian's packages: OUT/vmlinuz and OUT/initrd.cpio.
# Usage: build.sh OUT
# It installs nothing and needs no root. It needs Debian's gcc-aarch64-linux-gnu, make, cpio and
# xz-utils, and apt sources that have a kernel of the series below.
set -eu
series=${KERNEL_SERIES:-6.12}
here=$(dirname "$(realpath "$0")")
mkdir -p "$1"
out=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

host=$(dpkg --print-architecture)
mkdir -p state/lists/partial cache/archives/partial debs root
touch state/status
apt() {
    command=$1
    shift
    "$command" -qq -o Dir::State="$work/state" -o Dir::State::status="$work/state/status" \
        -o Dir::Cache="$work/cache" -o APT::Sandbox::User="$(id -un)" \
        -o APT::Architectures::="$host" -o APT::Architectures::=arm64 "$@"
}
apt apt-get update
# The unsigned image comes with its headers. The signed one may be days behind.
release=$(apt apt-cache pkgnames "linux-image-$series." |
    sed -n 's/^linux-image-\([0-9.]*+[a-z0-9]*\)-arm64-unsigned$/\1/p' | sort -V | tail -n 1)
[ -n "$release" ] || { echo "the apt sources have no arm64 kernel $series" >&2; exit 1; }
(cd debs && apt apt-get download "linux-image-$release-arm64-unsigned:arm64" \
    busybox-static:arm64 "linux-headers-$release-arm64:arm64" "linux-headers-$release-common" \
    "linux-kbuild-$release:$host" "linux-source-$series")
for deb in debs/*.deb; do dpkg-deb --extract "$deb" root; done

# Debian's kernel lacks these three drivers.
mkdir drivers
tar --extract --file "root/usr/src/linux-source-$series.tar.xz" --directory drivers --occurrence \
    --transform 's,.*/,,' "linux-source-$series/drivers/gpio/gpio-virtio.c" \
    "linux-source-$series/drivers/i2c/busses/i2c-virtio.c" \
    "linux-source-$series/drivers/leds/rgb/leds-ncp5623.c"
echo 'obj-m := gpio-virtio.o i2c-virtio.o leds-ncp5623.o' >drivers/Kbuild
headers=$work/root/usr/src/linux-headers-$release
sed -i "s, /usr/src/, $work/root/usr/src/," "$headers-arm64/Makefile"
make --silent --directory "$headers-arm64" M="$work/drivers" ARCH=arm64 \
    CROSS_COMPILE=aarch64-linux-gnu- CONFIG_DEBUG_INFO_BTF_MODULES= modules

mkdir -p initrd/bin initrd/modules
cp "$(find root -type f -path '*bin/busybox')" initrd/bin/
cp "$here/init" initrd/
cp drivers/*.ko initrd/modules/
for name in virtio_mmio i2c-dev led-class-multicolor ledtrig-pattern leds-gpio; do
    find root -name "$name.ko*" -exec cp {} initrd/modules/ \;
done
find initrd/modules -name '*.xz' -exec unxz {} +
(cd initrd && find . | cpio --create --format newc --quiet) >"$out/initrd.cpio"
cp root/boot/vmlinuz-* "$out/vmlinuz"

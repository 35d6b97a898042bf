#!/usr/bin/env bash
# Run the suite on the QGIS of another Debian release, as root: `test_in_root.sh trixie|testing [pytest options]`.
set -euo pipefail
cd "$(dirname "$0")/.."
release=$1 root=$PWD/build/roots/$1 shared=${STRATAKRIG_SHARED:-../shared}
shift
[ "$(id -u)" = 0 ] || { echo "A chroot needs root. Run this through sudo." >&2; exit 1; }

# The mounts live in a namespace of their own, so none outlives the command.
inside() {
    unshare --mount sh -ec 'mount -t proc proc "$0/proc"; mount --rbind /dev "$0/dev"; exec chroot "$0" "$@"' \
        "$root" env -i PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive "$@"
}

if [ ! -e "$root/bootstrapped" ]; then
    command -v debootstrap >/dev/null || { apt-get update; apt-get install -y debootstrap; }
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    mkdir -p "$root"
    unshare --mount debootstrap --variant=minbase "$release" "$root" "${mirror:?apt has no Debian mirror}"
    apt-config dump | grep -i '^Acquire::https\?::Proxy' >"$root/etc/apt/apt.conf.d/proxy" || true
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/quick"
    touch "$root/bootstrapped"
fi

rm -rf "$root/work"
mkdir -p "$root/work/stratakrig"
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -cT - | tar -xC "$root/work/stratakrig"
[ ! -d "$shared" ] || cp -rL "$shared" "$root/work/shared"
inside /work/stratakrig/scripts/setup.sh packages

# This machine's pip fetches the test tools, since it knows the way to an index.
if ! cmp -s requirements-dev.txt "$root/opt/tools/installed.txt"; then
    version=$(inside python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    .venv/bin/python -m pip install --quiet --upgrade --only-binary :all: --python-version "$version" \
        --target "$root/opt/tools" -r requirements-dev.txt
    cp requirements-dev.txt "$root/opt/tools/installed.txt"
fi
inside env -C /work/stratakrig QT_QPA_PLATFORM=offscreen PYTHONPATH=/opt/tools python3 -m pytest "$@"

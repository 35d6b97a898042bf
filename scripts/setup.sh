#!/usr/bin/env bash
# Install what a make target needs on Debian 12 or 13: `setup.sh run|packages|screenshots|test|bench`.
set -euo pipefail
cd "$(dirname "$0")/.."
level=${1:-test}

packages=(qgis python3-qgis qgis-providers python3-gdal python3-numpy python3-scipy python3-matplotlib
          libopenblas0-pthread fonts-dejavu-core)
[ "$level" = run ] || packages+=(python3-venv python3-pip git)
[ "$level" = run ] || packages+=(xvfb xauth locales)
[ "$level" != bench ] || packages+=(r-cran-gstat r-cran-sp)

missing=()
for package in "${packages[@]}"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
if [ ${#missing[@]} -gt 0 ]; then
    as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}"
fi
case $level in run | packages | screenshots) exit 0 ;; esac

if ! cmp -s requirements-dev.txt .venv/installed.txt; then
    # QGIS's bindings exist for the system's Python only.
    /usr/bin/python3 -m venv --system-site-packages .venv
    .venv/bin/python -m pip install --quiet -r requirements-dev.txt
    cp requirements-dev.txt .venv/installed.txt
fi
if [ "$level" = bench ] && ! .venv/bin/python -c 'import pykrige' 2>/dev/null; then
    # Without its dependencies, so that it is timed on the same NumPy and SciPy.
    .venv/bin/python -m pip install --quiet --no-deps pykrige==1.7.3
fi
if [ "$level" = bench ] && ! .venv/gstlearn/bin/python -c 'import gstlearn' 2>/dev/null; then
    /usr/bin/python3 -m venv .venv/gstlearn
    .venv/gstlearn/bin/python -m pip install --quiet gstlearn==1.11.1
fi

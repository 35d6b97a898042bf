#!/usr/bin/env bash
# Run Python 3.9 with the oldest NumPy and SciPy that we claim, installing them first: `oldest_python.sh [arguments]`.
set -euo pipefail
cd "$(dirname "$0")/.."
folder=$PWD/build/oldest
# SciPy 1.5.4 is the first with wheels for Python 3.9. All that pytest needs is listed, since pip would
# choose it for the Python that pip itself runs on.
wheels=(numpy==1.20.0 scipy==1.5.4 pytest==8.3.5 exceptiongroup==1.2.2 iniconfig==2.1.0 packaging==24.2 pluggy==1.5.0
        tomli==2.2.1)

# Unpacked from the machine's own mirror, with lists of its own, so that nothing on the machine changes.
from_debian_11() (
    mkdir -p "$folder/apt/partial" && cd "$folder/apt" || exit
    # The second way serves a machine that has not fetched its lists.
    mirror=$({
        apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian'
        . /etc/os-release
        apt-get indextargets --format '$(REPO_URI)' --no-release-info "Release: $VERSION_CODENAME"
    } | sed -n 1p)
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bullseye main" >../sources.list
    apt=(apt-get -qq -o "Dir::Etc::SourceList=$folder/sources.list" -o Dir::Etc::SourceParts=-
         -o "Dir::State::Lists=$PWD" -o "Dir::Cache=$PWD" -o Dir::State::status=/dev/null)
    "${apt[@]}" update &&
        "${apt[@]}" download python3.9-minimal libpython3.9-minimal libpython3.9-stdlib libffi7 libmpdec3 libssl1.1 &&
        for package in *.deb; do dpkg-deb --extract "$package" "$folder" || exit; done
)

if [ "$(cat "$folder/installed.txt" 2>/dev/null)" != "${wheels[*]}" ]; then
    rm -rf "$folder"
    # Debian's mirrors drop a release some time after its end.
    from_debian_11 || micromamba create --yes --quiet --prefix "$folder/usr" --channel conda-forge python=3.9 || {
        echo "Python 3.9 needs an apt mirror that still has Debian 11, or else micromamba." >&2
        exit 1
    }
    rm -rf "$folder/apt"
    .venv/bin/python -m pip install --quiet --no-deps --no-compile --only-binary :all: --python-version 3.9 \
        --target "$folder/wheels" "${wheels[@]}"
    echo "${wheels[*]}" >"$folder/installed.txt"
fi
libraries=("$folder"/usr/lib/*-linux-gnu*)
LD_LIBRARY_PATH=${libraries[0]} PYTHONPATH=$folder/wheels:$PWD/scripts exec "$folder/usr/bin/python3.9" -s "$@"

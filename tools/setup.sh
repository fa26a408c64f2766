#!/usr/bin/env bash
# Installs what the make targets need, once, into a cache outside the clone.
# Usage: setup.sh PART...
# Parts: blender-4.2 blender-4.5 blender-5.2 blender-5.3 window-4.3 window-5.2 wine mesa
#        occt-7.9 occt-8.0 draw clang lint web
set -euo pipefail

cache=${OCCT_PREVIEW_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/occt-preview}
graphics=(libgl1 libegl1 libegl-mesa0 libglx-mesa0 libgl1-mesa-dri libxi6 libxkbcommon0 libsm6
  libxrender1 libxxf86vm1 libxfixes3)
testing=(pytest==8.4.2 pytest-xdist==3.8.0 pillow==11.3.0 scikit-image==0.25.2 selenium==4.35.0
  psutil==7.0.0)

fail() { echo "setup: $*" >&2; exit 1; }
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
has_apt() { command -v apt-get >/dev/null; }

# A fresh machine often runs its own apt for some minutes. apt can wait for dpkg's lock, but not
# for those on its lists and downloads.
apt_get() {
  local output deadline=$((SECONDS + 900))
  until output=$(as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -o DPkg::Lock::Timeout=60 "$@" 2>&1); do
    if [[ $output != *"Could not get lock"* ]] || ((SECONDS > deadline)); then
      echo "$output" >&2
      return 1
    fi
    echo "setup: waiting for another apt to finish" >&2
    sleep 2
  done
}

system_packages() {
  if ! has_apt; then
    echo "setup: no apt here. Make sure you have your system's equivalents of: $*" >&2
    return
  fi
  local missing=()
  for package; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] && return
  echo "setup: installing ${missing[*]}" >&2
  # One unreachable third-party source must not stop the others.
  apt_get update || true
  apt_get install -y --no-install-recommends "${missing[@]}"
}

# Runs a command that builds DIRECTORY, after any other set-up that is building it has ended.
exclusively() { # DIRECTORY COMMAND...
  if command -v flock >/dev/null; then (flock 9; "${@:2}") 9>"$1.lock"; else "${@:2}"; fi
}

debian_root() { exclusively "$1" build_debian_root "$@"; } # DIRECTORY SUITE VARIANT PACKAGES

build_debian_root() {
  [ -e "$1.ready" ] && return
  has_apt || fail "this needs mmdebstrap and a Debian $2 system with: $4"
  system_packages mmdebstrap debian-archive-keyring
  as_root rm -rf --one-file-system "$1"
  # The new system checks its lists' dates exactly if this one does.
  local checks_dates=true
  eval "$(apt-config shell checks_dates Acquire::Check-Valid-Until/b)"
  # Nothing is mounted: a build that is killed would leave this system's /sys and /dev/shm inside.
  as_root mmdebstrap --quiet --skip=chroot/mount \
    --aptopt="Acquire::Check-Valid-Until \"$checks_dates\"" \
    --variant="$3" --include="$4" "$2" "$1" >&2
  touch "$1.ready"
}

# Points a program that `debian_root` has extracted at the libraries that it came with.
use_own_libraries() { # ROOT PROGRAM
  local libraries=$1/usr/lib/$(uname -m)-linux-gnu
  system_packages patchelf
  as_root patchelf --set-interpreter "$(ls "$libraries"/ld-linux*)" "$2"
  as_root patchelf --force-rpath --set-rpath "$libraries" "$2"
}

# Each bpy wheel wants one exact Python. Borrow Debian's where the system has another.
find_python() { # VERSION
  if "python$1" -c 'import ensurepip' 2>/dev/null; then command -v "python$1"; return; fi
  has_apt || fail "Python $1 with its venv module is missing. Install it as python$1 on the PATH."
  if [ -x "/usr/bin/python$1" ]; then system_packages "python$1-venv"; echo "/usr/bin/python$1"; return; fi
  local root=$cache/python-$1 suite=trixie
  [ "$1" = 3.11 ] && suite=bookworm
  debian_root "$root" $suite extract "python$1-venv"
  local python=$root/usr/bin/python$1
  if ! "$python" -c 'import ssl, ctypes' 2>/dev/null; then
    use_own_libraries "$root" "$python" # the system's C library is too old for it
  fi
  echo "$python"
}

environment() { exclusively "$cache/$1" build_environment "$@"; } # NAME PYTHON_VERSION REQUIREMENT...

build_environment() {
  local directory=$cache/$1 version=$2
  shift 2
  [ "$(cat "$directory/ready" 2>/dev/null)" = "$*" ] && return
  echo "setup: installing $*" >&2
  local python
  python=$(find_python "$version")
  if [ ! -x "$directory/bin/pip" ]; then
    "$python" -m venv --without-pip "$directory"
    # Debian's ensurepip looks for its wheel under /usr, which a borrowed Python lacks.
    local wheel
    wheel=$(ls "$cache/python-$version"/usr/share/python-wheels/pip-*.whl 2>/dev/null || true)
    if [ -n "$wheel" ]; then "$directory/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
    else "$python" -m venv "$directory"; fi
  fi
  "$directory/bin/python" -m pip install --quiet "$@" >&2
  echo "$*" >"$directory/ready"
}

blender() { # NAME PYTHON_VERSION REQUIREMENT...
  system_packages "${graphics[@]}"
  environment "$@" "${testing[@]}"
}

occt() { # NAME VERSION
  system_packages "${graphics[@]}" xvfb xauth python3 python3-tk
  # The system's own Python, which has the tkinter that view.py's window needs.
  environment "$1" "$(python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])')" "cadquery-ocp-novtk==$2"
}

window() { # NAME SUITE [,MORE_PACKAGES]
  system_packages xvfb xauth xdotool
  local drivers=libgl1,libegl1,libgl1-mesa-dri,libegl-mesa0,libglx-mesa0,mesa-vulkan-drivers
  debian_root "$cache/$1" "$2" apt "blender,python3-numpy,$drivers${3:-}"
}

conda_packages() { # DIRECTORY PLATFORM PACKAGE...
  local directory=$1 platform=$2
  shift 2
  command -v micromamba >/dev/null || fail "$* needs micromamba. Install it on the PATH."
  rm -rf "$directory"
  micromamba create --quiet --yes --root-prefix "$directory.downloads" --prefix "$directory" \
    --platform "$platform" --override-channels --channel conda-forge "$@" >&2
  rm -rf "$directory.downloads"
}

# Gives a wheel a software Vulkan driver of its own. Debian 12's crashes in some EEVEE renders.
vulkan_driver() { # NAME PACKAGE
  local directory=$cache/$1/vulkan
  system_packages libvulkan1
  [ "$(cat "$directory/ready" 2>/dev/null)" = "$2" ] && return
  echo "setup: installing $2" >&2
  conda_packages "$directory" linux-64 "$2"
  # Python runs these lines as it starts. The driver needs a newer C++ library than the system's.
  cat >"$(echo "$cache/$1"/lib/python*/site-packages)/vulkan_driver.pth" <<LINES
import ctypes; ctypes.CDLL("$directory/lib/libstdc++.so.6")
import os; os.environ.setdefault("VK_ICD_FILENAMES", "$(echo "$directory"/share/vulkan/icd.d/*.json)")
LINES
  echo "$2" >"$directory/ready"
}

# Windows' own Python and Node from conda-forge, Blender's Windows wheel, and Wine to run them.
wine() { # REQUIREMENT...
  local directory=$cache/wine root=$cache/wine-10
  system_packages "${graphics[@]}" xvfb xauth
  [ "$(cat "$directory/ready" 2>/dev/null)" = "$*" ] && [ -e "$root.ready" ] && return
  echo "setup: installing for Windows: $*" >&2
  # Debian 13's. Under Wine 8, Blender takes minutes to evaluate 5,000 objects.
  debian_root "$root" trixie extract wine64
  for program in wine64 wineserver64; do use_own_libraries "$root" "$root/usr/lib/wine/$program"; done
  as_root ln -sfn . "$root/usr/share/wine/wine" # where a moved wineserver looks for its tables
  # What installing the package would have done. Wine knows its own DLLs by a label in their header.
  local zlib=$root/usr/lib/x86_64-linux-gnu/wine/x86_64-windows/zlib1.dll
  as_root ln -sf wineserver64 "$root/usr/lib/wine/wineserver"
  as_root cp "$root/usr/x86_64-w64-mingw32/lib/zlib1.dll" "$zlib"
  printf 'Wine builtin DLL' | as_root dd of="$zlib" bs=32 seek=2 conv=sync,notrunc status=none
  rm -rf "$directory"
  conda_packages "$directory/python" win-64 python=3.11 nodejs=20
  # micromamba adds Linux's folders too, and Wine would take `lib` for Python's `Lib`.
  rm -rf "$directory/python/lib" "$directory/python/bin"
  "$cache/blender-4.5/bin/python" -m pip install --quiet --platform win_amd64 --only-binary=:all: \
    --target "$directory/python/Lib/site-packages" "$@" >&2
  "$(dirname "$0")/wine.sh" --prepare >&2
  echo "$*" >"$directory/ready"
}

mkdir -p "$cache"
for part; do
  case $part in
    blender-4.2) blender "$part" 3.11 bpy==4.2.23 'numpy<2' ;;
    blender-4.5) blender "$part" 3.11 bpy==4.5.18 'numpy<2' ;;
    blender-5.2) blender "$part" 3.13 bpy==5.2.3 ;;
    blender-5.3)
      blender "$part" 3.13 bpy==5.3.1
      vulkan_driver "$part" mesa-lavapipe=26.2.3 ;;
    occt-7.9) occt "$part" 7.9.3.1.1 ;;
    occt-8.0) occt "$part" 8.0.1.1.0 ;;
    lint) environment lint 3.13 ruff==0.14.0 mypy==1.18.2 fake-bpy-module-4.5==20260730 numpy==2.2.6 ;;
    window-4.3) window "$part" trixie ;;
    window-5.2) window "$part" sid ,python3-cattr,python3-requests,vulkan-validationlayers ;;
    wine)
      "$0" blender-4.5 web
      # pip judges what a package needs by this system, and so would leave out colorama and cffi.
      wine bpy==4.5.18 'numpy<2' "${testing[@]}" colorama cffi ;;
    mesa) debian_root "$cache/mesa" trixie extract libegl-mesa0,libgl1-mesa-dri,mesa-drm-shim ;;
    draw)
      system_packages xvfb xauth occt-draw libocct-{draw,visualization,data-exchange,ocaf}-dev ;;
    clang) system_packages clang ;;
    web)
      system_packages chromium chromium-driver xdotool
      command -v npm >/dev/null || system_packages npm
      [ -d "$cache/web/node_modules/gltf-validator" ] ||
        npm install --silent --prefix "$cache/web" gltf-validator@2.0.0-dev.3.10 >&2 ;;
    *) fail "unknown part $part" ;;
  esac
done

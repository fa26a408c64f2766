#!/usr/bin/env bash
# Runs Windows' Python, with Blender's Windows wheel, under Wine. `setup.sh wine` installs them.
# Usage: wine.sh ARGUMENTS_FOR_PYTHON...
set -euo pipefail

cache=${OCCT_PREVIEW_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/occt-preview}
programs=$cache/wine-10/usr/lib/wine
export WINEPREFIX=$cache/wine/prefix WINEDEBUG=-all LC_ALL=C.UTF-8
# No offers to install Mono or Gecko, no menu entries, and no debugger that waits for a click.
export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,winedbg.exe='

if [ "$1" = --prepare ]; then
  "$programs/wine64" wineboot --init
  exec "$programs/wineserver" --wait
fi

# Microsoft's own C library, which comes with Python: Wine's lacks functions that numpy calls.
WINEDLLOVERRIDES+=';ucrtbase=n,b'
# To Wine, the drive Z: is the whole file system.
export WINEPATH=Z:$cache/wine/python/Library/bin OCCT_PREVIEW_CACHE=Z:$cache
# Python takes a pipe for its console, but not always a file or a terminal.
xvfb-run --auto-servernum "$programs/wine64" "$cache/wine/python/python.exe" "$@" </dev/null 2>&1 |
  sed --unbuffered 's/wine: Read access denied for device.*//; /^$/d' # harmless, and printed often

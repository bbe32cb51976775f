#!/usr/bin/env bash
# Uses the install in the active conda environment as a user would, from an empty home.
set -euo pipefail
HOME=$(mktemp -d)
trap 'rm -rf "$HOME"' EXIT
cd "$HOME"
unset GRC_BLOCKS_PATH GRC_HIER_PATH PYTHONPATH XDG_STATE_HOME
prefix=$(python -c 'import sys; print(sys.prefix)')
package=$(python -c 'import ampctls_gr; print(ampctls_gr.__path__[0])')

ampctls doctor | tee findings
if grep -qv '^ok' findings; then exit 1; fi
grep -qxF "ok   Block path: $prefix/share/gnuradio/grc/blocks" findings
ampctls demo | tail -1

if [[ $OSTYPE == linux* ]]; then
  ldd "$package"/_native.*.so >libraries
  for library in libhwy.so libfftw3f.so libstdc++.so; do
    grep -F "$library" libraries | grep -F "=> $prefix/"
  done
fi

# Those for radios are compiled and never run.
examples=("$package"/examples/*.grc)
grcc -o . "${examples[@]}" >compiled 2>&1 || { cat compiled && exit 1; }
programs=(ampctls_*.py)
test "${#programs[@]}" = "${#examples[@]}"
python ampctls_record.py
ampctls replay ./*.sigmf-meta >replayed
grep -m1 ' 1234\.' replayed
echo "Companion finds the blocks, and compiles all ${#examples[@]} examples"

#!/usr/bin/env bash
# Installs the package on a bare system, uses it as a user would, and removes it again.
set -euo pipefail
apt-get update -qq
apt-get install -y -qq --no-install-recommends "$1" python3-scikit-rf >/dev/null
cd "$(mktemp -d)"

ampctls doctor
ampctls demo | tail -1
grcc -o . /checkout/examples/record.grc
python3 ampctls_record.py
ampctls replay ./*.sigmf-meta | grep -m1 ' 1234\.' || test "${PIPESTATUS[1]}" = 0
python3 -c '
import numpy as np
f = 1e8 + 4e6 * np.arange(101)
s = np.exp(-2j * np.pi * f * 2e-8)
np.savetxt("cable.s1p", np.column_stack([f, s.real, s.imag]), header="HZ S RI R 50")'
ampctls replay cable.s1p | grep ' 20\.0000'

apt-get remove -y -qq gr-ampctls >/dev/null
left=$(find /usr /etc /var/lib/dpkg/info -iname '*ampctls*')
test -z "$left" || { echo "left behind: $left" && exit 1; }
echo "the package installs, runs and leaves nothing behind"

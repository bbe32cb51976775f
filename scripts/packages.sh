# The Debian packages that the scripts need, and a function that installs those that are missing.
for_users=(
  gnuradio gir1.2-gtk-3.0 fonts-dejavu-core
  g++ make cmake ninja-build libeigen3-dev libfftw3-dev libhwy-dev
  python3-dev python3-venv python3-matplotlib python3-pyqtgraph python3-scipy
  python3-soundfile python3-threadpoolctl python3-tqdm
)
for_tests=(gr-radar harminv clang-format doctest-dev git pybind11-dev xauth xvfb)

install_packages() {
  local package missing=() sudo=()
  if ! command -v dpkg-query >/dev/null; then
    echo "setup: not a Debian system; assuming the equivalents of: $*" >&2
    return
  fi
  for package; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || sudo=(sudo)
  echo "setup: installing ${missing[*]}" >&2
  "${sudo[@]}" apt-get update -qq >&2
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

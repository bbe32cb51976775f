# The conda-forge packages that the scripts need, and functions that drive micromamba, mamba or conda.
conda_for_users=(
  'gnuradio>=3.10.1,<3.11' 'python>=3.10' 'numpy>=1.21' 'scipy>=1.8' 'matplotlib-base>=3.6'
  'threadpoolctl>=3' 'tqdm>=4.60' pyqtgraph pysoundfile
  cxx-compiler cmake ninja pip 'scikit-build-core>=0.11' 'pybind11>=2.12' eigen fftw 'libhwy>=1'
)
conda_for_tests=(distributed h5py pytest pytest-timeout pytest-xdist)

# In a shell that has set one up, it is a function, and these variables name the program.
find_conda() {
  local candidate
  for candidate in "${MAMBA_EXE:-}" "${CONDA_EXE:-}" micromamba mamba conda; do
    type -P "$candidate" && return
  done
  echo "${0##*/}: this needs micromamba, mamba or conda, and none is on PATH" >&2
  return 1
}
conda=${AMPCTLS_CONDA:-$(find_conda)}

# Usage: conda_add PREFIX PACKAGE ...
conda_add() {
  local action=create
  [[ ! -d $1/conda-meta ]] || action=install
  # With --quiet, micromamba would not say why it cannot solve.
  "$conda" "$action" --yes --override-channels --channel conda-forge --prefix "$@" >&2
}

# Usage: conda_run PREFIX COMMAND ...
conda_run() {
  local live=()
  [[ ${conda##*/} != conda ]] || live=(--no-capture-output)
  "$conda" run "${live[@]}" --prefix "$@"
}

# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing, and builds.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=${SPCA_BUILD:-$root/build}

build_packages=(g++ cmake make pkg-config openmpi-bin libopenmpi-dev libscalapack-openmpi-dev libopenblas-dev liblapacke-dev
  libhdf5-openmpi-dev libboost-program-options-dev libboost-math-dev libhwy-dev libfmt-dev nlohmann-json3-dev libfast-float-dev liblzf-dev zlib1g-dev
  libarchive-dev libexpat1-dev libblosc-dev libzstd-dev libnetcdf-dev libhts-dev libutf8proc-dev libdeflate-dev)
# The module without MPI needs an HDF5 without it.
# shellcheck disable=SC2034 # Other scripts use it.
wheel_packages=(python3-dev libhdf5-dev)
test_packages=(libgtest-dev python3-dev python3-h5py python3-pytest python3-scipy time iproute2 chromium r-bioc-rhdf5
  python3-openpyxl python3-xlsxwriter python3-zarr python3-netcdf4 plink2 bcftools tabix
  r-base-core r-cran-cpp11 r-cran-matrix r-cran-testthat r-cran-seuratobject r-bioc-singlecellexperiment)

# These runs stay on this machine, and may be root's or have more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_pml=ob1

# Where it cannot install the Debian packages that it is given, it lists them; CMake may still find modules.
need_packages() {
  local missing=() package as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  if command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null; then
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  else
    echo "These Debian packages, or their equivalents, are needed and cannot be installed from here:" >&2
    printf '  %s\n' "${missing[@]}" >&2
  fi
}

# Debian 12 has no Arrow, so it comes from its makers' wheel. Without it, spca reads everything but Parquet.
need_arrow() {
  [[ ! -d $build_dir/arrow/pyarrow ]] || return 0
  need_packages python3-pip
  /usr/bin/python3 -m pip install --quiet --disable-pip-version-check --no-deps --only-binary :all: --retries 1 \
    --timeout 10 --target "$build_dir/arrow" pyarrow==21.0.0 >/dev/null 2>&1 ||
    echo "Arrow could not be installed, so this build may not read Parquet" >&2
}

# Usage: build TARGET [CMAKE_OPTION...]
build() {
  need_packages "${build_packages[@]}"
  [[ $1 != all && $1 != spca_program ]] || need_arrow
  cmake -S "$root" -B "$build_dir" --log-level=WARNING "${@:2}" >&2
  cmake --build "$build_dir" --parallel "$(nproc)" --target "$1" >&2
}

need_test_packages() { need_packages "${build_packages[@]}" "${test_packages[@]}"; }

# Usage: need_python_packages FOLDER PACKAGE...   Makes a virtual environment in FOLDER.
need_python_packages() {
  [[ -x $1/bin/pip ]] || { need_packages python3-venv && python3 -m venv "$1"; }
  "$1/bin/pip" install --quiet --disable-pip-version-check "${@:2}"
}

# These build the Python module, in an environment that has nanobind.
# shellcheck disable=SC2034 # Other scripts use it.
nanobind='nanobind>=2.12,<4'
# shellcheck disable=SC2034 # Other scripts use it.
python_options=(-DSPCA_BUILD_PYTHON=ON "-DPython_EXECUTABLE=$build_dir/python-venv/bin/python")

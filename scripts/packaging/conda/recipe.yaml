# The program, the library and the Python module, with Open MPI. Build it with rattler-build.
package:
  name: spca
  version: "0.2.0"

source:
  path: ../../..

build:
  script:
    - >-
      cmake -B conda-build -G Ninja $CMAKE_ARGS -DSPCA_BUILD_TESTS=OFF -DSPCA_BUILD_PYTHON=ON -DPython_EXECUTABLE="$PYTHON"
      -DSPCA_PYTHON_DESTINATION="$SP_DIR" -DBLA_VENDOR=OpenBLAS -DCMAKE_CXX_SCAN_FOR_MODULES=OFF
    - cmake --build conda-build --parallel "$CPU_COUNT"
    - cmake --install conda-build

requirements:
  build:
    - gcc_linux-64 14.*
    - gxx_linux-64 14.*
    - cmake
    - ninja
  host:
    - python 3.12.*
    - nanobind >=2.12,<4
    - openmpi
    - scalapack
    - openblas
    - libgomp
    - hdf5 1.14.* nompi*
    - libboost-devel
    - libhwy
    - fmt
    - nlohmann_json
    - fast_float
    - liblzf
    - libutf8proc
    - libdeflate
    - zlib
    - libiconv
    - libarchive
    - expat
    - blosc
    - zstd
    - libnetcdf
  run:
    - python
    - libopenblas
    - libgomp
    - liblzf
    - numpy >=1.23
    - scipy >=1.9
    - scikit-learn >=1.6

tests:
  - script:
      - spca generate planted --samples 50 --variables 500 -o data.h5
      - spca fit data.h5 -k 10 -m 2 --certify --time-limit 5 -o result.h5
      - python -c "import spca; assert abs(spca.SparsePCA().fit('data.h5').components_ - spca.load('result.h5').components_[0]).max() < 1e-9"

about:
  summary: Sparse principal component analysis for MPI clusters

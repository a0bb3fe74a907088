if(SPCA_FUZZ)
  add_custom_target(spca_fuzzers)
  foreach(name readers plink zarr gene_sets annotation checkpoint)
    add_executable(spca_fuzz_${name} fuzz/${name}_fuzzer.cpp)
    target_link_libraries(spca_fuzz_${name} PRIVATE spca_internal ZLIB::ZLIB -fsanitize=fuzzer)
    add_dependencies(spca_fuzzers spca_fuzz_${name})
  endforeach()
endif()

find_package(GTest)
if(NOT GTest_FOUND)
  message(STATUS "GoogleTest was not found, so the tests are left out")
  return()
endif()

function(spca_compile_as_tests target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 8)
  target_compile_options(${target} PRIVATE -O1)
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()

# The core's tests are compiled once, and run on the serial back end and on MPI.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
file(GLOB_RECURSE mpi_sources CONFIGURE_DEPENDS api/*_test.cpp io/*_test.cpp)
list(REMOVE_ITEM sources ${mpi_sources})
add_library(spca_core_test_code OBJECT ${sources} support/fixtures.cpp support/degenerate.cpp)
spca_compile_as_tests(spca_core_test_code)
target_link_libraries(spca_core_test_code PUBLIC spca_core GTest::gtest)
target_compile_definitions(spca_core_test_code PRIVATE SPCA_DOCS="${PROJECT_SOURCE_DIR}/docs/")

add_executable(spca_core_tests support/serial_main.cpp)
spca_compile_as_tests(spca_core_tests)
target_link_libraries(spca_core_tests PRIVATE spca_core_test_code)
add_test(NAME unit_serial COMMAND spca_core_tests --gtest_brief=1 --gtest_color=no)
set_tests_properties(unit_serial PROPERTIES TIMEOUT 900 LABELS unit)
if(SPCA_CORE_ONLY)
  return()
endif()

add_executable(spca_tests ${mpi_sources} support/mpi_main.cpp)
spca_compile_as_tests(spca_tests)
target_link_libraries(spca_tests PRIVATE spca_core_test_code spca spca_internal spca_session)
target_compile_definitions(spca_tests PRIVATE SPCA_STORED="${CMAKE_CURRENT_SOURCE_DIR}/stored/")

# Preloaded into the program, it counts messages and makes things fail.
add_library(spca_spy MODULE preload/spy.cpp)
target_link_libraries(spca_spy PRIVATE MPI::MPI_CXX ${CMAKE_DL_LIBS})

# Tests may run as root and on more ranks than cores, and keep their traffic on this machine.
set(local_mpi
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_btl=self,vader OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_pml=ob1 OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_hwloc_base_binding_policy=none OPENBLAS_NUM_THREADS=1)

# An mpirun that ends may remove the folder of one that starts, so each test has its own.
set(own_folder OMPI_MCA_orte_tmpdir_base=${CMAKE_CURRENT_BINARY_DIR}/mpi)

# Usage: spca_add_unit_test(NAME RANKS FILTER [VARIABLE=VALUE...])
function(spca_add_unit_test name ranks filter)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:spca_tests>
                                --gtest_brief=1 --gtest_color=no --gtest_filter=${filter})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${local_mpi};${own_folder}/${name};${ARGN}" TIMEOUT 900 LABELS unit)
endfunction()

foreach(ranks 1 2 3 4)
  spca_add_unit_test(unit_${ranks}_ranks ${ranks} -Pairs.*:Effects.*)
endforeach()
spca_add_unit_test(pairs_1_rank 1 Pairs.*:Effects.*)
spca_add_unit_test(pairs_3_ranks 3 Pairs.* SPCA_SEEDS=1,1 SPCA_PAIR_STEP=6)

# With these thresholds, small cases go the ways of large ones.
string(JOIN , low_thresholds known_gram=4 tall_samples=20 block_entries=64 held_bytes=256 gathered_values=64 cached_bytes=1
  merged_list=2 scalapack_order=4 cheap_pass=10 dear_pass=50 exchanged_support=3 whole_pool=6 split_order=4 whole_spectrum=4
  dear_rows=1 owned_lanes=1 shared_factor=2 compressed_list=2)
spca_add_unit_test(pairs_past_thresholds 2 Pairs.*:Sceptic.NoBound* SPCA_THRESHOLDS=${low_thresholds} SPCA_PAIR_STEP=9)

if(SPCA_BUILD_PYTHON AND SPCA_BUILD_PROGRAM)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  file(GLOB scripts CONFIGURE_DEPENDS python/test_*.py)
  foreach(script ${scripts})
    cmake_path(GET script STEM name)
    string(REPLACE "test_" "python_" name ${name})
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -B -m pytest -q -rs -p no:cacheprovider ${script})
    set(search PYTHONPATH=${PROJECT_BINARY_DIR}/python:${CMAKE_CURRENT_SOURCE_DIR}/program)
    set_tests_properties(${name} PROPERTIES
      ENVIRONMENT "${local_mpi};${own_folder}/${name};${search};SPCA=$<TARGET_FILE:spca_program>" TIMEOUT 900 LABELS python)
  endforeach()
endif()

# The program's tests judge it by NumPy and h5py. The system's Python may not be the first on the PATH.
function(spca_has_test_modules result python)
  execute_process(COMMAND ${python} -c "import h5py, pytest, scipy" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
if(CMAKE_VERSION VERSION_LESS 3.25)
  find_program(SPCA_TEST_PYTHON python3 HINTS /usr/bin)
else()
  find_program(SPCA_TEST_PYTHON python3 HINTS /usr/bin VALIDATOR spca_has_test_modules)
endif()
if(NOT SPCA_TEST_PYTHON)
  message(STATUS "No Python with h5py, pytest and SciPy was found, so the program's tests are left out")
  return()
endif()

file(GLOB scripts CONFIGURE_DEPENDS program/test_*.py)
foreach(script ${scripts})
  cmake_path(GET script STEM name)
  string(REPLACE "test_" "program_" name ${name})
  add_test(NAME ${name} COMMAND ${SPCA_TEST_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${script})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "${local_mpi};${own_folder}/${name};SPCA=$<TARGET_FILE:spca_program>;SPCA_BUILD=${PROJECT_BINARY_DIR}"
    SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in " TIMEOUT 900 LABELS program)
endforeach()

if(SPCA_BUILD_R)
  add_test(NAME r_package COMMAND ${SPCA_TEST_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/r/test_r.py)
  set(search R_LIBS=${PROJECT_BINARY_DIR}/r-library PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/program)
  set_tests_properties(r_package PROPERTIES
    ENVIRONMENT "${local_mpi};${own_folder}/r_package;${search};SPCA=$<TARGET_FILE:spca_program>" TIMEOUT 900 LABELS r)
endif()

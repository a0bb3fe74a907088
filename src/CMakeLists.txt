configure_file(${PROJECT_SOURCE_DIR}/cmake/version.hpp.in ${PROJECT_BINARY_DIR}/include/spca/core/version.hpp)
set(public_headers $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>)

# Usage: spca_add_layers(TARGET KIND FOLDER...)
function(spca_add_layers target kind)
  add_library(${target} ${kind})
  # Parsing the standard headers takes most of the time, so each folder compiles as one unit. Highway needs its own.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(folder ${ARGN})
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    target_sources(${target} PRIVATE ${sources})
    if(NOT folder STREQUAL kernels)
      string(MAKE_C_IDENTIFIER ${folder} group)
      set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
  target_include_directories(${target} PUBLIC ${public_headers})
  # A parent project may have no build type.
  target_compile_options(${target} PRIVATE -fno-semantic-interposition $<$<CONFIG:>:-O2>)
endfunction()

# The numerical core.
spca_add_layers(spca_core STATIC core linalg kernels parallel storage recipe recipe/steps matrix
                methods methods/common methods/search methods/structured methods/published methods/signal
                bounds/parts bounds bounds/sets options run analysis)
target_include_directories(spca_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(spca_core PUBLIC fmt::fmt PRIVATE LAPACKE::LAPACKE hwy::hwy Boost::headers ${CMAKE_DL_LIBS})
if(OpenMP_CXX_FOUND)
  target_link_libraries(spca_core PRIVATE OpenMP::OpenMP_CXX)
endif()
# The kernels need a vector width that is known when they compile; SSSE3 adds little to the portable loops.
target_compile_definitions(spca_core PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_RVV)")
# GCC cannot compile Highway's gathers without optimising. A short loop that straddles two cache lines is a third slower.
file(GLOB kernels kernels/*.cpp)
set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS "$<$<CONFIG:Debug,None>:-O1>;-falign-loops=64")
if(SPCA_CORE_ONLY)
  return()
endif()

add_library(spca_mpi INTERFACE)
if(SPCA_WITH_MPI)
  set(back_end parallel/mpi)
  target_link_libraries(spca_mpi INTERFACE MPI::MPI_CXX)
else()
  set(back_end parallel/no_mpi)
  target_include_directories(spca_mpi INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/parallel/no_mpi)
endif()

# The core with MPI and files, and with the private headers, for the tests and the benchmarks.
spca_add_layers(spca_internal STATIC ${back_end} io/text io io/streams io/tables io/arrays io/workbook io/netcdf io/zarr
                io/genotypes io/hdf5 io/formats io/annotations io/loading io/results report)
target_include_directories(spca_internal SYSTEM PRIVATE ${FastFloat_INCLUDE_DIR} ${LZF_INCLUDE_DIR})
target_link_libraries(spca_internal
  PUBLIC spca_core spca_mpi
  PRIVATE $<$<BOOL:${SPCA_WITH_MPI}>:ScaLAPACK::ScaLAPACK> LAPACK::LAPACK HDF5::HDF5 Boost::headers ZLIB::ZLIB Iconv::Iconv ${LZF_LIBRARY})

include(SpcaReaders)

# The public functions. Whatever links to this sees only include/.
spca_add_layers(spca_api OBJECT api)
target_link_libraries(spca_api PUBLIC spca_mpi PRIVATE spca_internal)

# What the bindings for Python and R share.
spca_add_layers(spca_binding OBJECT binding)
set_target_properties(spca_binding PROPERTIES EXCLUDE_FROM_ALL ON)
target_include_directories(spca_binding PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(spca_binding PUBLIC spca_mpi)
if(SKBUILD OR NOT SPCA_WITH_MPI)
  return()
endif()

# The library is shared, so that its callers need to find nothing but MPI.
add_library(spca SHARED)
add_library(spca::spca ALIAS spca)
set_target_properties(spca PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(spca PUBLIC cxx_std_20)
target_include_directories(spca PUBLIC ${public_headers} $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(spca PUBLIC MPI::MPI_CXX PRIVATE spca_api)
target_link_options(spca PRIVATE LINKER:--exclude-libs,ALL)

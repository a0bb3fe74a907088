file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/api/spca.cpp)
configure_file(${PROJECT_SOURCE_DIR}/cmake/version.hpp.in ${PROJECT_BINARY_DIR}/include/spca/core/version.hpp)
set(public_headers $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>)

# All the code, with its private headers, for the program, the tests and the benchmarks.
add_library(spca_internal STATIC ${sources})
target_include_directories(spca_internal PUBLIC ${public_headers} ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(spca_internal SYSTEM PRIVATE ${FastFloat_INCLUDE_DIR} ${LZF_INCLUDE_DIR})
target_link_libraries(spca_internal
  PUBLIC MPI::MPI_CXX fmt::fmt
  PRIVATE ScaLAPACK::ScaLAPACK LAPACK::LAPACK HDF5::HDF5 hwy::hwy Boost::headers ZLIB::ZLIB ${LZF_LIBRARY} ${CMAKE_DL_LIBS})
target_compile_options(spca_internal PRIVATE -fno-semantic-interposition)
# Parsing the standard headers takes most of the time, so each folder compiles as one unit. Highway needs its own.
set_target_properties(spca_internal PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source ${sources})
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(GET folder FILENAME group)
  if(NOT group STREQUAL kernels)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endif()
endforeach()
find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(spca_internal PRIVATE OpenMP::OpenMP_CXX)
endif()
# The kernels need a vector width that is known when they compile; SSSE3 adds little to the portable loops.
target_compile_definitions(spca_internal PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_RVV)")

# A parent project may have no build type. And GCC cannot compile Highway's gathers without optimising.
target_compile_options(spca_internal PRIVATE $<$<CONFIG:>:-O2>)
file(GLOB kernels kernels/*.cpp)
set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Debug,None>:-O1>)

# The library is shared, so that its callers need to find nothing but MPI.
add_library(spca SHARED api/spca.cpp)
add_library(spca::spca ALIAS spca)
set_target_properties(spca PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(spca PUBLIC cxx_std_20)
target_include_directories(spca PUBLIC ${public_headers} $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(spca PUBLIC MPI::MPI_CXX PRIVATE spca_internal)
target_link_options(spca PRIVATE LINKER:--exclude-libs,ALL)

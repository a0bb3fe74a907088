# Starting MPI, for the program, the tests and the benchmarks.
add_library(spca_session STATIC EXCLUDE_FROM_ALL session/launch.cpp session/mpi_session.cpp)
target_include_directories(spca_session PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(spca_session PUBLIC MPI::MPI_CXX)
if(NOT SPCA_BUILD_PROGRAM)
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(spca_program ${sources})
# One translation unit parses the JSON and Boost headers once, and none of this code is hot.
set_target_properties(spca_program PROPERTIES OUTPUT_NAME spca UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(arguments.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_options(spca_program PRIVATE -O1)
target_link_libraries(spca_program PRIVATE spca_api spca_session fmt::fmt Boost::program_options nlohmann_json::nlohmann_json)
# They come with the program, so that a build of it alone can be installed.
add_custom_command(TARGET spca_program POST_BUILD
  COMMAND spca_program --manual-page > ${PROJECT_BINARY_DIR}/spca.1
  COMMAND spca_program --bash-completion > ${PROJECT_BINARY_DIR}/spca.bash)
add_dependencies(spca_program spca)

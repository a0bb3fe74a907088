# Under R CMD INSTALL this is the top project, and engine/ has the library's sources: links to them in a checkout, and
# copies in a source package. With SPCA_BUILD_R it is a part of the library's own build.
cmake_minimum_required(VERSION 3.22)
if(NOT TARGET spca_api)
  project(spca_r LANGUAGES C CXX)
  set(SPCA_WITH_MPI OFF)
  add_subdirectory(engine)
endif()

find_program(SPCA_RSCRIPT Rscript REQUIRED)
execute_process(COMMAND ${SPCA_RSCRIPT} -e "cat(R.home('include'), system.file('include', package = 'cpp11', mustWork = TRUE), sep = ';')"
                OUTPUT_VARIABLE r_headers COMMAND_ERROR_IS_FATAL ANY)

add_library(spca_r MODULE binding.cpp)
set_target_properties(spca_r PROPERTIES PREFIX "" OUTPUT_NAME spca CXX_STANDARD 20)
target_compile_options(spca_r PRIVATE -O1)
target_include_directories(spca_r SYSTEM PRIVATE ${r_headers})
target_link_libraries(spca_r PRIVATE spca_binding spca_api)
# It shows one symbol, so that nothing in it can stand in for another package's.
file(CONFIGURE OUTPUT exports.map CONTENT "{ global: R_init_spca; local: *; };")
target_link_options(spca_r PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
if(NOT SPCA_BUILD_R)
  return()
endif()

# R installs a copy of the package whose module is already made.
cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH package)
file(GLOB sources CONFIGURE_DEPENDS ${package}/R/*.R ${package}/man/*.Rd ${package}/DESCRIPTION ${package}/NAMESPACE)
set(library ${PROJECT_BINARY_DIR}/r-library)
add_custom_command(OUTPUT ${library}/spca/DESCRIPTION
  COMMAND ${CMAKE_COMMAND} -E rm -rf copy
  COMMAND ${CMAKE_COMMAND} -E make_directory copy/inst/libs ${library}
  COMMAND cp -R ${package}/R ${package}/man ${package}/DESCRIPTION ${package}/NAMESPACE copy
  COMMAND cp $<TARGET_FILE:spca_r> copy/inst/libs
  COMMAND ${SPCA_RSCRIPT} -e "quit(status = tools::Rcmd(c('INSTALL', '--no-test-load', '-l', commandArgs(TRUE), 'copy')))" ${library}
  DEPENDS spca_r ${sources} VERBATIM)
add_custom_target(spca_r_package ALL DEPENDS ${library}/spca/DESCRIPTION)

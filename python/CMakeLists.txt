find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# The build's folder `python` holds the whole package, for PYTHONPATH.
set(package ${CMAKE_CURRENT_BINARY_DIR}/spca)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS module.cpp)
# Its own sources are not ours to warn of.
target_compile_options(nanobind-static PRIVATE -w)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
target_link_libraries(_core PRIVATE spca_binding spca_api)
target_compile_definitions(_core PRIVATE $<$<BOOL:${SPCA_WITH_MPI}>:SPCA_HAS_MPI>)
# The module shows one symbol, so that nothing in it can stand in for another library's, or the other way about.
file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__core; local: *; };")
target_link_options(_core PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)

file(GLOB sources CONFIGURE_DEPENDS spca/*.py spca/*.pyi spca/py.typed)
add_custom_command(OUTPUT ${package}/_keywords.pyi
  COMMAND ${CMAKE_COMMAND} -E copy ${sources} ${package}
  COMMAND ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/write_stubs.py ${package}
  DEPENDS _core ${sources} write_stubs.py)
add_custom_target(spca_python ALL DEPENDS ${package}/_keywords.pyi)

set(SPCA_PYTHON_DESTINATION "" CACHE STRING "The site-packages folder that cmake --install puts the module in")
if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION spca)
  install(FILES ${package}/_keywords.pyi DESTINATION spca)
elseif(SPCA_PYTHON_DESTINATION)
  install(TARGETS _core LIBRARY DESTINATION ${SPCA_PYTHON_DESTINATION}/spca)
  install(FILES ${sources} ${package}/_keywords.pyi DESTINATION ${SPCA_PYTHON_DESTINATION}/spca)
endif()

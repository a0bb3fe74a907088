include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/spca)

install(TARGETS spca EXPORT spcaTargets)
install(DIRECTORY include/ ${PROJECT_BINARY_DIR}/include/ TYPE INCLUDE)
install(EXPORT spcaTargets NAMESPACE spca:: DESTINATION ${package_folder})
# These work only once installed. find_package searches the parent of each bin on the PATH, so they are kept out of
# its sight, and any that an earlier build left there are removed.
set(staged ${PROJECT_BINARY_DIR}/to_install)
file(REMOVE ${PROJECT_BINARY_DIR}/spcaConfig.cmake ${PROJECT_BINARY_DIR}/spcaConfigVersion.cmake)
configure_package_config_file(cmake/spcaConfig.cmake.in ${staged}/spcaConfig.cmake INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(${staged}/spcaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${staged}/spcaConfig.cmake ${staged}/spcaConfigVersion.cmake DESTINATION ${package_folder})

if(SPCA_BUILD_PROGRAM)
  add_custom_command(OUTPUT spca.1 spca.bash
    COMMAND spca_program --manual-page > spca.1
    COMMAND spca_program --bash-completion > spca.bash
    DEPENDS spca_program)
  add_custom_target(spca_manual ALL DEPENDS spca.1 spca.bash)
  install(TARGETS spca_program)
  install(FILES ${PROJECT_BINARY_DIR}/spca.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${PROJECT_BINARY_DIR}/spca.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME spca)
  install(DIRECTORY jobscripts DESTINATION ${CMAKE_INSTALL_DATADIR}/spca USE_SOURCE_PERMISSIONS)
  install(FILES README.md TYPE DOC)
  install(DIRECTORY docs TYPE DOC)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "spca maintainers" CACHE STRING "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenmpi-dev, libnetcdf19, libhts3")
include(CPack)

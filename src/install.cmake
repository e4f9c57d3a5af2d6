# What is installed beside the library and its modules, and the Debian package of it all.
include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/drape)
write_basic_package_version_file(drape-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS drape EXPORT drape-targets)
install(TARGETS drape_program)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
install(EXPORT drape-targets NAMESPACE drape:: DESTINATION ${package_folder})
install(FILES drape-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/drape-config-version.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_includes)
string(JOIN " " mpi_compile_flags ${mpi_includes})
string(JOIN " " mpi_link_flags ${MPI_C_LIBRARIES})
configure_file(drape.pc.in drape.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/drape.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/drape)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/drape)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/jobs DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/drape USE_SOURCE_PERMISSIONS
        REGEX "(build|demo|fetch|setup)\\.sh$" EXCLUDE)

function(install_manual form file_name folder)
  add_custom_command(OUTPUT ${file_name} COMMAND drape_manual ${form} > ${file_name} DEPENDS drape_manual)
  add_custom_target(drape_${form} ALL DEPENDS ${file_name})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${file_name} DESTINATION ${folder} ${ARGN})
endfunction()

install_manual(man drape.1 ${CMAKE_INSTALL_MANDIR}/man1)
install_manual(completion drape.bash ${CMAKE_INSTALL_DATAROOTDIR}/bash-completion/completions RENAME drape)

if(drape_is_top_level)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The drape maintainers" CACHE STRING "The maintainer that the package names")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "A program and a C library for one seamless least-squares fit under MPI,
with errors, tests and automatic smoothing.")
  # The libraries are found by looking at the binaries. Open MPI cannot start without its programs.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenmpi-dev, fonts-dejavu-core")
  include(CPack)
endif()

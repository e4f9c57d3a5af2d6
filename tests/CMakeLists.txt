pkg_search_module(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
# Debian's Python packages belong to the system's interpreter, which need not be the first on the PATH.
find_program(DRAPE_PYTHON python3 HINTS /usr/bin REQUIRED)

set(test_environment
    DRAPE=$<TARGET_FILE:drape_program> DRAPE_BUILD=${PROJECT_BINARY_DIR} DRAPE_SANITIZE=${DRAPE_SANITIZE}
    MPIEXEC=${MPIEXEC_EXECUTABLE} PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1
    # Tests run side by side, on more ranks than cores, and many fail on purpose.
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_odls_base_sigkill_timeout=0
    # Thousands of short jobs start, so Open MPI is spared its search for devices and other hosts.
    HWLOC_COMPONENTS=-x86,-linuxio HWLOC_PLUGINS_PATH=/nonexistent PMIX_MCA_gds=hash PMIX_MCA_psec=native
    OMPI_MCA_plm=isolated OMPI_MCA_coll=basic,libnbc,tuned,self
    # Open MPI keeps memory to the end, so leaks are looked for apart, by tests/cli/test_leaks.py.
    ASAN_OPTIONS=detect_leaks=0)

function(add_drape_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  # Open MPI jobs that share a session folder can remove it under each other.
  set(session ${CMAKE_CURRENT_BINARY_DIR}/sessions/${name})
  file(MAKE_DIRECTORY ${session})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${test_environment};OMPI_MCA_orte_tmpdir_base=${session}"
                       TIMEOUT 1800)
endfunction()

# Builds unit/test_NAME.c, and runs it on each of the given numbers of ranks.
function(add_unit_test name library)
  add_executable(test_${name} unit/test_${name}.c)
  target_link_libraries(test_${name} PRIVATE ${library} PkgConfig::CMOCKA m)
  set_target_properties(test_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  foreach(ranks ${ARGN})
    add_drape_test(unit.${name}.${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_${name}>)
  endforeach()
endfunction()

add_unit_test(basis drape_static 1)
add_unit_test(numbers drape_static 1)
add_unit_test(calendar drape_static 1)
add_unit_test(units drape_static 1)
add_unit_test(distributions drape_static 1)
add_unit_test(log drape_static 1)
add_unit_test(kernels drape_static 1)
add_unit_test(partition drape_static 1)
add_unit_test(normal_equations drape_static 1 2 3 5)
add_unit_test(library drape 1 2 3)

file(GLOB scripts CONFIGURE_DEPENDS cli/test_*.py)
foreach(script ${scripts})
  string(REGEX REPLACE ".*/test_(.*)\\.py" "cli.\\1" name ${script})
  add_drape_test(${name} ${DRAPE_PYTHON} -m pytest -q -rs -p no:cacheprovider ${script})
endforeach()
# The longest start first, so that no core idles at the end.
set_tests_properties(cli.terms cli.checkpoints cli.scale cli.smoothing cli.products cli.total_least_squares
                     cli.combinations cli.fit PROPERTIES COST 100)
# Its many small solves exchange messages all the time, and crawl where a rank must wait for a core.
set_tests_properties(cli.terms PROPERTIES PROCESSORS 2)
# So that CTest's summary names them, where they were left out for want of their libraries.
set_tests_properties(cli.laz_input cli.parquet_input PROPERTIES SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in ")

function(add_tool name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE drape_static)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

add_tool(bench_assembly bench/assembly.c)
add_custom_target(reference COMMAND drape_manual reference > ${PROJECT_SOURCE_DIR}/docs/commands.md)

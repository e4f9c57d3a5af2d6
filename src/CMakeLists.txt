# What every file of the library, and every unit test, is compiled with.
add_library(drape_internals INTERFACE)
target_include_directories(drape_internals INTERFACE ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(drape_internals INTERFACE _GNU_SOURCE DRAPE_VERSION="${PROJECT_VERSION}"
                           DRAPE_PARALLEL_NETCDF=${drape_parallel_netcdf})
target_compile_options(drape_internals INTERFACE -fno-math-errno -fno-trapping-math)
target_link_libraries(drape_internals INTERFACE drape_dependencies)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
file(GLOB vector_sources CONFIGURE_DEPENDS simd/vector_*.c)
file(GLOB_RECURSE module_sources CONFIGURE_DEPENDS module_*.c)
file(GLOB manual_sources CONFIGURE_DEPENDS manual/*.c)
list(REMOVE_ITEM sources ${vector_sources} ${module_sources} ${manual_sources}
      ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.c)
add_library(drape_objects OBJECT ${sources})
target_link_libraries(drape_objects PRIVATE drape_internals)
set(objects $<TARGET_OBJECTS:drape_objects>)

# Compiles the vector kernels for one instruction set.
macro(add_kernels target lanes)
  add_library(drape_${target} OBJECT ${vector_sources})
  target_compile_definitions(drape_${target} PRIVATE TARGET=${target} LANES=${lanes})
  target_compile_options(drape_${target} PRIVATE -ffp-contract=fast ${ARGN})
  target_link_libraries(drape_${target} PRIVATE drape_internals)
  list(APPEND objects $<TARGET_OBJECTS:drape_${target}>)
endmacro()

add_kernels(portable 2)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_kernels(avx2 4 -mavx2 -mfma)
  add_kernels(avx512 8 -mavx512f -mfma -mprefer-vector-width=512)
  target_compile_definitions(drape_objects PRIVATE DRAPE_X86_KERNELS=1)
else()
  target_compile_definitions(drape_objects PRIVATE DRAPE_X86_KERNELS=0)
endif()

# The same code with its inner names visible, for the unit tests and the manual.
add_library(drape_static STATIC EXCLUDE_FROM_ALL ${objects})
target_link_libraries(drape_static PUBLIC drape_internals)

add_library(drape SHARED ${objects})
add_library(drape::drape ALIAS drape)
target_include_directories(drape PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(drape PUBLIC MPI::MPI_C PRIVATE drape_dependencies)
set_target_properties(drape PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0 INSTALL_RPATH_USE_LINK_PATH ON)

# A module is loaded on first use, from the folder drape/ beside the library.
function(add_module name source library)
  add_library(drape_${name} MODULE ${source})
  target_include_directories(drape_${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(drape_${name} PRIVATE _GNU_SOURCE)
  target_link_libraries(drape_${name} PRIVATE ${library} MPI::MPI_C m)
  set_target_properties(drape_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name} INSTALL_RPATH_USE_LINK_PATH ON
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/drape)
  add_dependencies(drape drape_${name})
  install(TARGETS drape_${name} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/drape)
endfunction()

add_module(proj geo/module_proj.c PkgConfig::PROJ)
if(DRAPE_GDAL AND GDAL_FOUND)
  add_module(gdal geo/module_gdal.c PkgConfig::GDAL)
  add_module(ogr geo/module_ogr.c PkgConfig::GDAL)
  add_module(points input/vector/module_points.c PkgConfig::GDAL)
  add_module(bag "input/bag/module_bag.c;input/bag/module_bag_place.c" PkgConfig::GDAL)
else()
  message(STATUS "Without GDAL, rasters, BAG and vectors will be refused")
endif()

if(DRAPE_CAIRO AND CAIRO_FOUND)
  add_module(cairo picture/module_cairo.c PkgConfig::CAIRO)
else()
  message(STATUS "Without Cairo, there will be no pictures")
endif()

if(DRAPE_DECODERS)
  include(decoders.cmake)
endif()

add_executable(drape_program cli/main.c)
target_link_libraries(drape_program PRIVATE drape)
file(RELATIVE_PATH library_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(drape_program PROPERTIES OUTPUT_NAME drape INSTALL_RPATH "$ORIGIN/${library_from_program}"
                      INSTALL_RPATH_USE_LINK_PATH ON)

add_executable(drape_manual ${manual_sources})
target_link_libraries(drape_manual PRIVATE drape_static)
set_target_properties(drape_manual PROPERTIES OUTPUT_NAME drape-manual RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

include(install.cmake)

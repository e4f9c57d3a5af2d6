# Finds the libraries, and gathers them in the target drape_dependencies.

find_package(MPI REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
find_package(LAPACK REQUIRED)

if(DEFINED ENV{PETSC_DIR})
  list(PREPEND CMAKE_PREFIX_PATH "$ENV{PETSC_DIR}/$ENV{PETSC_ARCH}" "$ENV{PETSC_DIR}")
endif()
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
pkg_search_module(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.11)
pkg_search_module(NETCDF REQUIRED IMPORTED_TARGET netcdf-mpi netcdf)
find_package(ZLIB REQUIRED)
find_package(BZip2 REQUIRED)
find_package(LibLZMA REQUIRED)
pkg_search_module(ZSTD REQUIRED IMPORTED_TARGET libzstd>=1.4)

# These are linked only by the modules that wrap them.
pkg_search_module(PROJ REQUIRED IMPORTED_TARGET proj>=8)
if(DRAPE_GDAL)
  pkg_search_module(GDAL IMPORTED_TARGET gdal>=3.4)
endif()

if(DRAPE_CAIRO)
  pkg_search_module(CAIRO IMPORTED_TARGET cairo>=1.14)
endif()

# Debian keeps the parallel headers under the package's prefix, which its pkg-config file leaves out.
find_path(NETCDF_HEADERS netcdf_meta.h HINTS ${NETCDF_PREFIX}/include ${NETCDF_INCLUDEDIR} REQUIRED)
file(STRINGS ${NETCDF_HEADERS}/netcdf_meta.h netcdf_is_parallel REGEX "define NC_HAS_PARALLEL4 +1")
if(netcdf_is_parallel AND NOT DRAPE_SERIAL_NETCDF)
  set(drape_parallel_netcdf 1)
else()
  set(drape_parallel_netcdf 0)
endif()
message(STATUS "Parallel NetCDF output: ${drape_parallel_netcdf}")

add_library(drape_dependencies INTERFACE)
target_include_directories(drape_dependencies SYSTEM INTERFACE ${NETCDF_HEADERS})
target_link_libraries(drape_dependencies INTERFACE PkgConfig::PETSC PkgConfig::NETCDF PkgConfig::JANSSON
                      ZLIB::ZLIB BZip2::BZip2 LibLZMA::LibLZMA PkgConfig::ZSTD
                      LAPACK::LAPACK MPI::MPI_C m ${CMAKE_DL_LIBS})

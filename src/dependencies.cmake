# Finds the libraries, and gathers them in the target drape_dependencies.

# A conda environment that is named for LASzip or Arrow alone is kept for the decoders. Its zlib would win over the
# system's, and bring the curl and C++ runtime beside it upon PETSc and NetCDF.
file(TO_CMAKE_PATH "$ENV{CMAKE_PREFIX_PATH}" prefixes)
set(decoder_prefixes)
foreach(prefix ${CMAKE_PREFIX_PATH} ${prefixes})
  file(GLOB packages ${prefix}/conda-meta/*.json)
  if(packages MATCHES "meta/(laszip|libparquet)-" AND NOT packages MATCHES "meta/(petsc|libnetcdf|proj|udunits2)-")
    list(APPEND decoder_prefixes ${prefix})
  endif()
endforeach()
if(decoder_prefixes)
  list(REMOVE_ITEM CMAKE_PREFIX_PATH ${decoder_prefixes})
  list(REMOVE_ITEM prefixes ${decoder_prefixes})
  string(JOIN ":" prefixes ${prefixes})
  set(ENV{CMAKE_PREFIX_PATH} "${prefixes}")
endif()

find_package(MPI REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
find_package(LAPACK REQUIRED)

# PETSC_DIR comes before all other places, and no other PETSc may stand in for the one that it names.
if(NOT "$ENV{PETSC_DIR}" STREQUAL "")
  find_path(petsc_package NAMES PETSc.pc petsc.pc PATHS "$ENV{PETSC_DIR}/$ENV{PETSC_ARCH}" "$ENV{PETSC_DIR}"
            PATH_SUFFIXES lib/pkgconfig lib64/pkgconfig NO_DEFAULT_PATH)
  set(petsc_folder "${petsc_package}")
  unset(petsc_package CACHE)
  if(NOT petsc_folder)
    message(FATAL_ERROR "PETSC_DIR=$ENV{PETSC_DIR} with PETSC_ARCH=$ENV{PETSC_ARCH} holds no lib/pkgconfig/PETSc.pc; "
                        "correct them, or unset PETSC_DIR")
  endif()
  if(NOT petsc_folder STREQUAL "${DRAPE_PETSC_FOLDER}" AND PETSC_FOUND)
    message(FATAL_ERROR "PETSC_DIR has changed since ${CMAKE_BINARY_DIR} was configured; remove that folder")
  endif()
  set(DRAPE_PETSC_FOLDER "${petsc_folder}" CACHE INTERNAL "Where PETSC_DIR led")
  set(ENV{PKG_CONFIG_PATH} "${petsc_folder}:$ENV{PKG_CONFIG_PATH}")
endif()
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)

find_file(PETSC_CONFIGURATION petscconf.h HINTS ${PETSC_INCLUDE_DIRS} ${PETSC_INCLUDEDIR} REQUIRED)
file(STRINGS ${PETSC_CONFIGURATION} petsc_features REGEX "define PETSC_(USE_|HAVE_MUMPS |HAVE_MPIUNI )")
if(petsc_features MATCHES "USE_COMPLEX |HAVE_MPIUNI " OR NOT petsc_features MATCHES "USE_REAL_DOUBLE ")
  message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} is not for real doubles under MPI; name one that is in PETSC_DIR")
endif()
set(index_bits 32)
if(petsc_features MATCHES "USE_64BIT_INDICES ")
  set(index_bits 64)
endif()
message(STATUS "With PETSc ${PETSC_VERSION} and ${index_bits}-bit indices, from ${PETSC_PREFIX}")
if(NOT petsc_features MATCHES "HAVE_MUMPS ")
  message(STATUS "Without MUMPS, the direct solver will run on one rank only")
endif()

# Debian's parallel NetCDF has a name of its own, which must not win over a NetCDF that the user names.
find_file(NETCDF_OF_USER netcdf.pc PATHS ENV PKG_CONFIG_PATH PATH_SUFFIXES lib/pkgconfig lib64/pkgconfig
          NO_CMAKE_SYSTEM_PATH NO_SYSTEM_ENVIRONMENT_PATH)
if(NETCDF_OF_USER)
  pkg_search_module(NETCDF REQUIRED IMPORTED_TARGET netcdf)
else()
  pkg_search_module(NETCDF REQUIRED IMPORTED_TARGET netcdf-mpi netcdf)
endif()
pkg_search_module(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.11)
# Only some builds of UDUNITS-2 come with a pkg-config file.
find_path(UDUNITS_HEADERS udunits2.h PATH_SUFFIXES udunits2 REQUIRED)
find_library(UDUNITS_LIBRARY udunits2 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(BZip2 REQUIRED)
find_package(LibLZMA REQUIRED)
# The folder of another library may hold GNU libiconv's header, which then hides that of the C library.
include(CheckSymbolExists)
set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS} ${NETCDF_INCLUDE_DIRS} ${ZSTD_INCLUDE_DIRS} ${ZLIB_INCLUDE_DIRS})
check_symbol_exists(_LIBICONV_VERSION iconv.h drape_sees_gnu_libiconv)
unset(CMAKE_REQUIRED_INCLUDES)
if(drape_sees_gnu_libiconv)
  set(Iconv_IS_BUILT_IN FALSE)
endif()
find_package(Iconv REQUIRED)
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
  message(STATUS "With NetCDF written by all ranks, from ${NETCDF_PREFIX}")
else()
  set(drape_parallel_netcdf 0)
  message(STATUS "With NetCDF written through rank 0, from ${NETCDF_PREFIX}")
endif()

add_library(drape_dependencies INTERFACE)
target_include_directories(drape_dependencies SYSTEM INTERFACE ${NETCDF_HEADERS} ${UDUNITS_HEADERS})
target_link_libraries(drape_dependencies INTERFACE PkgConfig::PETSC PkgConfig::NETCDF PkgConfig::JANSSON
                      ZLIB::ZLIB BZip2::BZip2 LibLZMA::LibLZMA PkgConfig::ZSTD Iconv::Iconv
                      ${UDUNITS_LIBRARY} LAPACK::LAPACK MPI::MPI_C m ${CMAKE_DL_LIBS})

cmake_minimum_required(VERSION 3.18)
project(drape VERSION 0.1.0 DESCRIPTION "Tensor-product B-splines for scattered data in space and time" LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" drape_is_top_level)
option(DRAPE_TESTS "Build the tests and benchmarks" OFF)
option(DRAPE_WERROR "Treat warnings as errors" OFF)
option(DRAPE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(DRAPE_FUZZ "Build the fuzz targets with libFuzzer; needs Clang and DRAPE_TESTS" OFF)
option(DRAPE_GDAL "Build the module for rasters, if GDAL is found" ON)
option(DRAPE_CAIRO "Build the module for pictures, if Cairo is found" ON)
option(DRAPE_DECODERS "Build the decoders of LAZ and Parquet, if LASzip and Arrow are found" ON)
option(DRAPE_REQUIRE_DECODERS "Fail if they are not" OFF)
set(DRAPE_LIBRARIES ${PROJECT_SOURCE_DIR}/build/libraries CACHE PATH "Libraries that are installed with the decoders")
option(DRAPE_SERIAL_NETCDF "Write NetCDF through rank 0, even if the library is parallel" OFF)

if(drape_is_top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
elseif(NOT CMAKE_BUILD_TYPE)
  # Within a project that names no build type, drape would be many times slower.
  add_compile_options(-O3)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    $<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes> $<$<COMPILE_LANGUAGE:C>:-Wmissing-prototypes>
                    -Wvla -Wundef -Wcast-qual -Wwrite-strings -Wformat-security
                    $<$<BOOL:${DRAPE_WERROR}>:-Werror>)
# The library promises never to exit, so only a build for the tests has assertions.
if(DRAPE_TESTS)
  add_compile_options(-UNDEBUG)
else()
  add_compile_definitions(NDEBUG)
endif()
if(DRAPE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -g)
  # The sanitizers' own null checks make GCC see reads of empty objects.
  add_compile_options($<$<C_COMPILER_ID:GNU>:-Wno-stringop-overread>)
  add_link_options(-fsanitize=address,undefined)
endif()
if(DRAPE_FUZZ)
  add_compile_options($<$<COMPILE_LANGUAGE:C>:-fsanitize=fuzzer-no-link>)
endif()

include(src/dependencies.cmake)
add_subdirectory(src)

if(DRAPE_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tests/fuzz)
endif()

# At installation: copies the libraries that `decoder` loads from the folder `fetched` to `destination`.
# They find each other by their own RPATH, which is their folder.
execute_process(COMMAND ${CMAKE_COMMAND} -E env --unset=LD_LIBRARY_PATH ldd ${decoder} OUTPUT_VARIABLE loaded
                RESULT_VARIABLE failure)
if(failure OR loaded MATCHES "not found")
  message(FATAL_ERROR "${decoder} cannot load its libraries:\n${loaded}")
endif()
if(NOT IS_ABSOLUTE ${destination})
  set(destination ${CMAKE_INSTALL_PREFIX}/${destination})
endif()
string(REGEX MATCHALL "=> [^\n]+ \\(" entries "${loaded}")
foreach(entry ${entries})
  string(REGEX REPLACE "=> (.+) \\(" "\\1" library "${entry}")
  string(FIND "${library}" "${fetched}/" place)
  if(place EQUAL 0)
    get_filename_component(library "${library}" ABSOLUTE)
    file(INSTALL "${library}" DESTINATION "${destination}" FOLLOW_SYMLINK_CHAIN)
  endif()
endforeach()

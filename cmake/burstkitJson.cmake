# Gives `target` nlohmann/json, if it can be found. Only burstkit/load.hpp needs it.
#
# It is looked for again wherever burstkit is used, so nothing found here is exported.
function(burstkit_add_json target)
  if(NOT TARGET nlohmann_json::nlohmann_json)
    find_package(nlohmann_json 3.9 CONFIG QUIET)
  endif()
  if(TARGET nlohmann_json::nlohmann_json)
    target_link_libraries(${target} INTERFACE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
    return()
  endif()

  # PyPI's nlohmann-json has no CMake package, and its environment need not be activated. It lies
  # beside burstkit's wheel, or beside PyPI's CMake, or else one of these Pythons knows where.
  set(here "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
  find_path(BURSTKIT_JSON_INCLUDE_DIR nlohmann/json.hpp
            HINTS "${here}/../../../.." "${CMAKE_ROOT}/../../../.."
            PATH_SUFFIXES nlohmann_json/include NO_CMAKE_FIND_ROOT_PATH NO_CMAKE_SYSTEM_PATH
            DOC "The folder that holds nlohmann/json.hpp")
  include("${here}/../build/editable-python.cmake" OPTIONAL)
  set(locate "from importlib.util import find_spec
print(*find_spec('nlohmann_json').submodule_search_locations)")
  foreach(python IN ITEMS "${Python_EXECUTABLE}" "${Python3_EXECUTABLE}" "${editable_python}"
                          "${here}/../.venv/bin/python" python3 python)
    if(python AND NOT BURSTKIT_JSON_INCLUDE_DIR)
      execute_process(COMMAND "${python}" -c "${locate}"
                      OUTPUT_VARIABLE package OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
      if(EXISTS "${package}/include/nlohmann/json.hpp")
        set_property(CACHE BURSTKIT_JSON_INCLUDE_DIR PROPERTY VALUE "${package}/include")
      endif()
    endif()
  endforeach()
  find_path(BURSTKIT_JSON_INCLUDE_DIR nlohmann/json.hpp)  # among the system's headers

  if(BURSTKIT_JSON_INCLUDE_DIR)
    target_include_directories(${target} SYSTEM INTERFACE
                               $<BUILD_INTERFACE:${BURSTKIT_JSON_INCLUDE_DIR}>)
  elseif(NOT burstkit_FIND_QUIETLY)
    message(WARNING "burstkit needs nlohmann/json to load models, and it was not found. Run "
                    "'pip install nlohmann-json' or 'apt install nlohmann-json3-dev', or set "
                    "BURSTKIT_JSON_INCLUDE_DIR.")
  endif()
endfunction()

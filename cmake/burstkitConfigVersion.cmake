# The version of the copy in the source tree; an installed package has a generated file instead.
# Every release keeps the interface of those before it, so it serves any request that is not newer.
file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/../CMakeLists.txt" declaration REGEX "^project\\(")
string(REGEX MATCH "[0-9]+\\.[0-9.]+" PACKAGE_VERSION "${declaration}")

set(PACKAGE_VERSION_COMPATIBLE TRUE)
if(PACKAGE_VERSION VERSION_LESS PACKAGE_FIND_VERSION
   OR (PACKAGE_FIND_VERSION_RANGE AND PACKAGE_VERSION VERSION_GREATER PACKAGE_FIND_VERSION_MAX)
   OR (PACKAGE_FIND_VERSION_RANGE_MAX STREQUAL "EXCLUDE"
       AND PACKAGE_VERSION VERSION_EQUAL PACKAGE_FIND_VERSION_MAX))
  set(PACKAGE_VERSION_COMPATIBLE FALSE)
elseif(PACKAGE_VERSION VERSION_EQUAL PACKAGE_FIND_VERSION)
  set(PACKAGE_VERSION_EXACT TRUE)
endif()

# find_package(burstkit) gives two targets:
#
#   burstkit::burstkit  the header-only library
#   burstkit::ns3       the library and its ns-3 application; link ns-3 itself as well

if(TARGET burstkit::burstkit)
  return()
endif()

if(NOT EXISTS "${CMAKE_CURRENT_LIST_DIR}/burstkitTargets.cmake")
  # This is the copy in the source tree.
  add_subdirectory("${CMAKE_CURRENT_LIST_DIR}/.." burstkit EXCLUDE_FROM_ALL)
  return()
endif()

include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/burstkitTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/burstkitJson.cmake")
burstkit_add_json(burstkit::burstkit)

cmake_minimum_required(VERSION 3.18)
project(ns3_tests LANGUAGES CXX)

find_package(burstkit REQUIRED)

# The application is slow to compile, so all the programs share one copy.
get_target_property(sources burstkit::ns3 INTERFACE_SOURCES)
add_library(application OBJECT ${sources})
target_link_libraries(application PRIVATE burstkit::burstkit)
set_target_properties(burstkit::ns3 PROPERTIES INTERFACE_SOURCES $<TARGET_OBJECTS:application>)

add_subdirectory(../../../examples/ns3 example)

add_executable(probe probe.cc)
target_link_libraries(probe PRIVATE burstkit::ns3
  ns3-applications ns3-core ns3-internet ns3-network ns3-point-to-point)

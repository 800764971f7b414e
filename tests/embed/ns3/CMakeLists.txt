cmake_minimum_required(VERSION 3.18)
project(ns3_tests LANGUAGES CXX)

find_package(burstkit REQUIRED)
add_subdirectory(../../../examples/ns3 example)

# The application is slow to compile, so the probe borrows the example's copy.
add_executable(probe probe.cc $<FILTER:$<TARGET_OBJECTS:bottleneck>,INCLUDE,burstkit-application>)
add_dependencies(probe bottleneck)
target_include_directories(probe PRIVATE $<TARGET_PROPERTY:bottleneck,INCLUDE_DIRECTORIES>)
target_link_libraries(probe PRIVATE burstkit::burstkit ns3-core ns3-internet ns3-network)

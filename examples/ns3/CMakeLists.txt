cmake_minimum_required(VERSION 3.18)
project(bottleneck LANGUAGES CXX)

find_package(burstkit REQUIRED)

add_executable(bottleneck bottleneck.cc)
target_link_libraries(bottleneck PRIVATE burstkit::ns3
  ns3-applications ns3-core ns3-flow-monitor ns3-internet ns3-network ns3-point-to-point)

add_executable(completion completion.cc)
target_link_libraries(completion PRIVATE burstkit::ns3
  ns3-core ns3-internet ns3-network ns3-point-to-point)

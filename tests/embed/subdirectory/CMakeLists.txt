cmake_minimum_required(VERSION 3.18)
project(subdirectory LANGUAGES CXX)

add_subdirectory(../../.. burstkit)

add_executable(traffic ../../../examples/cpp/traffic.cpp)
target_link_libraries(traffic PRIVATE burstkit::burstkit)

cmake_minimum_required(VERSION 3.18)
project(traffic LANGUAGES CXX)

find_package(burstkit REQUIRED)

add_executable(traffic traffic.cpp)
target_link_libraries(traffic PRIVATE burstkit::burstkit)

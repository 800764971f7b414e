cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES CXX)

find_package(burstkit REQUIRED)
find_package(burstkit 0.1 REQUIRED)  # a second time, as a project's own dependencies may

add_executable(packets packets.cpp)
target_link_libraries(packets PRIVATE burstkit::burstkit)

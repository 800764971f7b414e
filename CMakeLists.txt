cmake_minimum_required(VERSION 3.18...4.1)
project(burstkit VERSION 0.1.0 LANGUAGES CXX)

option(BURSTKIT_PYTHON "Build the Python extension" ${SKBUILD})
option(BURSTKIT_STRICT "Treat compiler warnings in burstkit's own targets as errors" OFF)

find_package(Threads REQUIRED)

add_library(burstkit INTERFACE)
add_library(burstkit::burstkit ALIAS burstkit)
target_include_directories(burstkit INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_compile_features(burstkit INTERFACE cxx_std_17)
target_link_libraries(burstkit INTERFACE Threads::Threads)
# A fused multiply-add rounds differently, so the same seed would give other packets.
target_compile_options(burstkit INTERFACE
  $<$<COMPILE_LANG_AND_ID:CXX,GNU,Clang,AppleClang>:-ffp-contract=off>)

function(burstkit_warnings target)
  if(BURSTKIT_STRICT)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
                                             -Wno-sign-conversion -Werror)
  endif()
endfunction()

if(BURSTKIT_PYTHON)
  add_subdirectory(cpp/bindings)
endif()

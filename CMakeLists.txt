cmake_minimum_required(VERSION 3.18...4.1)
project(burstkit VERSION 0.1.0 LANGUAGES CXX)

string(COMPARE EQUAL "${PROJECT_SOURCE_DIR}" "${CMAKE_SOURCE_DIR}" top_level)
option(BURSTKIT_PYTHON "Build the Python extension" OFF)
option(BURSTKIT_TESTS "Build the C++ tests" OFF)
option(BURSTKIT_INSTALL "Install the headers, the examples and the CMake package" ${top_level})
option(BURSTKIT_STRICT "Treat compiler warnings in burstkit's own targets as errors" OFF)

include(GNUInstallDirs)
find_package(Threads REQUIRED)

add_library(burstkit INTERFACE)
add_library(burstkit::burstkit ALIAS burstkit)
target_include_directories(burstkit INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)
target_compile_features(burstkit INTERFACE cxx_std_17)
target_link_libraries(burstkit INTERFACE Threads::Threads)
# A fused multiply-add rounds differently, so the same seed would give other packets.
# Clang on Windows may be clang-cl, which takes the flag only through -Xclang.
set(windows_clang $<AND:$<PLATFORM_ID:Windows>,$<COMPILE_LANG_AND_ID:CXX,Clang>>)
set(gnu_flags $<AND:$<COMPILE_LANG_AND_ID:CXX,GNU,Clang,AppleClang>,$<NOT:${windows_clang}>>)
target_compile_options(burstkit INTERFACE $<${gnu_flags}:-ffp-contract=off>
                                          "$<${windows_clang}:SHELL:-Xclang -ffp-contract=off>")
# A file that loads models has more functions than MSVC's plain object files hold. GCC on Windows
# takes the stack to be aligned for AVX2, which it is not (its bug 54412).
set(windows_gcc $<AND:$<PLATFORM_ID:Windows>,$<COMPILE_LANG_AND_ID:CXX,GNU>>)
set(recent $<VERSION_GREATER_EQUAL:$<CXX_COMPILER_VERSION>,12>)
target_compile_options(burstkit INTERFACE $<$<COMPILE_LANG_AND_ID:CXX,MSVC>:/bigobj>
  "$<$<AND:${windows_gcc},${recent}>:-Wa,-mbig-obj,-muse-unaligned-vector-move>")

# The ns-3 application compiles in the user's program, against whichever ns-3 that links.
add_library(burstkit_ns3 INTERFACE)
add_library(burstkit::ns3 ALIAS burstkit_ns3)
set_target_properties(burstkit_ns3 PROPERTIES EXPORT_NAME ns3)
target_link_libraries(burstkit_ns3 INTERFACE burstkit)
target_include_directories(burstkit_ns3 INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/ns3>)
target_sources(burstkit_ns3 INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/ns3/burstkit-application.cc>)

function(burstkit_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /permissive- /utf-8)
  elseif(BURSTKIT_STRICT)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wconversion
                                             -Wno-sign-conversion -Werror)
  endif()
endfunction()

if(BURSTKIT_PYTHON)
  add_subdirectory(cpp/bindings)
  if(SKBUILD_STATE STREQUAL editable)
    # C++ programs will use this checkout, and need its environment's nlohmann/json.
    file(WRITE build/editable-python.cmake "set(editable_python [[${Python_EXECUTABLE}]])\n")
  endif()
else()
  include(cmake/burstkitJson.cmake)
  burstkit_add_json(burstkit)
endif()

if(BURSTKIT_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()

if(BURSTKIT_INSTALL)
  include(cmake/install.cmake)
endif()

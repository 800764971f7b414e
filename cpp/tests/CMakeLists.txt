# ctest needs BURSTKIT_MODELS in the environment: a folder from tests/support/model_files.py.
find_package(doctest REQUIRED)

set(include_dir ${PROJECT_SOURCE_DIR}/cpp/include)
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${include_dir} ${include_dir}/*.hpp)
list(TRANSFORM headers REPLACE "(.+)" "#include \"\\1\"\n")
string(JOIN "" includes ${headers})
file(CONFIGURE OUTPUT every_header.hpp CONTENT "${includes}")

# main.cpp and test_models.cpp both include every header, so a missing `inline` fails to link.
add_executable(burstkit_tests main.cpp test_models.cpp test_queue.cpp)
target_include_directories(burstkit_tests PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(burstkit_tests PRIVATE burstkit::burstkit doctest::doctest)
target_compile_definitions(burstkit_tests PRIVATE _GLIBCXX_ASSERTIONS
                                                  DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
burstkit_warnings(burstkit_tests)

add_test(NAME native COMMAND burstkit_tests)
add_test(NAME baseline COMMAND burstkit_tests)
set_tests_properties(baseline PROPERTIES ENVIRONMENT BURSTKIT_SIMD=baseline)

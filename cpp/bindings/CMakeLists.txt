find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
# NO_EXTRAS: link-time optimisation gains nothing on header-only kernels and slows every build.
pybind11_add_module(_core NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE burstkit::burstkit)
burstkit_warnings(_core)
install(TARGETS _core LIBRARY DESTINATION burstkit)

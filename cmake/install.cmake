# Installs a package that can be moved: every path in it is relative to its own place.
include(CMakePackageConfigHelpers)

set(include_dir ${CMAKE_INSTALL_INCLUDEDIR})
set(share_dir ${CMAKE_INSTALL_DATADIR})
if(BURSTKIT_PYTHON)
  # The Python package is the prefix, so CMake also finds it from site-packages.
  set(include_dir burstkit/include)
  set(share_dir burstkit/share)
endif()
set(data_dir ${share_dir}/burstkit)
set(config_dir ${data_dir}/cmake)

target_include_directories(burstkit_ns3 INTERFACE $<INSTALL_INTERFACE:${data_dir}/ns3>)
target_sources(burstkit_ns3 INTERFACE $<INSTALL_INTERFACE:${data_dir}/ns3/burstkit-application.cc>)

install(DIRECTORY cpp/include/burstkit DESTINATION ${include_dir})
install(DIRECTORY cpp/ns3 examples DESTINATION ${data_dir}
        PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
install(TARGETS burstkit EXPORT burstkit INCLUDES DESTINATION ${include_dir})
install(TARGETS burstkit_ns3 EXPORT burstkit)
install(EXPORT burstkit NAMESPACE burstkit:: FILE burstkitTargets.cmake DESTINATION ${config_dir})

write_basic_package_version_file(burstkitConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/burstkitConfig.cmake cmake/burstkitJson.cmake
              ${PROJECT_BINARY_DIR}/burstkitConfigVersion.cmake
        DESTINATION ${config_dir})

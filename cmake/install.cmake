# Two components: `runtime` is the program, and `development` is the library with its CMake package.
include(CMakePackageConfigHelpers)

# What users link: the public headers, and none of the tree's own include paths.
add_library(dgdmax_library INTERFACE)
add_library(dgdmax::dgdmax ALIAS dgdmax_library)
set_target_properties(dgdmax_library PROPERTIES EXPORT_NAME dgdmax)
target_compile_features(dgdmax_library INTERFACE cxx_std_20)
target_include_directories(dgdmax_library INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/agent/include>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cli/include>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/solve/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(dgdmax_library INTERFACE absl::statusor $<LINK_ONLY:dgdmax_cli>)

if(NOT PROJECT_IS_TOP_LEVEL)
  set_target_properties(dgdmax PROPERTIES EXCLUDE_FROM_ALL ON)
  return()
endif()

install(TARGETS dgdmax RUNTIME COMPONENT runtime)
install(FILES proto/objective.proto DESTINATION ${CMAKE_INSTALL_DATADIR}/dgdmax COMPONENT runtime)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/dgdmax)
get_property(rooms GLOBAL PROPERTY dgdmax_rooms)
install(TARGETS dgdmax_library dgdmax_proto ${rooms} EXPORT dgdmax ARCHIVE COMPONENT development)
install(DIRECTORY agent/include/ cli/include/ solve/include/ TYPE INCLUDE COMPONENT development)
install(EXPORT dgdmax NAMESPACE dgdmax:: FILE targets.cmake DESTINATION ${package_folder}
        COMPONENT development)
# A program that asks for an earlier release builds with this one.
write_basic_package_version_file(dgdmax-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/dgdmax-config.cmake cmake/dependencies.cmake cmake/require.cmake
              scripts/packages/build.txt
              ${PROJECT_BINARY_DIR}/dgdmax-config-version.cmake
        DESTINATION ${package_folder} COMPONENT development)

dgdmax_add_library(dgdmax_cli)
target_include_directories(dgdmax_cli PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(dgdmax_cli PUBLIC dgdmax_agent dgdmax_coordinator)
# Flags are parsed once, and optimising CLI11 takes longer than any other file.
set_source_files_properties(command_line.cc PROPERTIES COMPILE_OPTIONS -O0)

add_executable(dgdmax main.cc)
dgdmax_set_options(dgdmax)
dgdmax_link_program(dgdmax dgdmax_proto dgdmax_common dgdmax_coordinator dgdmax_agent dgdmax_cli)
set_target_properties(dgdmax PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

dgdmax_room(cli FOLDERS . ON deploy solve)
target_include_directories(dgdmax_cli PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_include_directories(dgdmax_cli SYSTEM PRIVATE ${CLI11_INCLUDE_DIR})
# Flags are parsed once, and optimising CLI11 takes longer than any other file.
set_source_files_properties(command_line.cc PROPERTIES COMPILE_OPTIONS -O0)

add_executable(dgdmax main.cc)
dgdmax_set_options(dgdmax)
get_property(rooms GLOBAL PROPERTY dgdmax_rooms)
dgdmax_link_program(dgdmax dgdmax_proto ${rooms})
set_target_properties(dgdmax PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
dgdmax_require("Python 3.10 or later with its headers" "${Python_FOUND}")
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_DIR
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS native/*.cc)
block()
  # nanobind's own files reuse each other's file-local names.
  set(CMAKE_UNITY_BUILD OFF)
  nanobind_add_module(_native NB_SUPPRESS_WARNINGS ${sources})
endblock()
dgdmax_set_options(_native)
dgdmax_show_folder(_native ${CMAKE_CURRENT_SOURCE_DIR}/native)
target_link_libraries(_native PRIVATE dgdmax_cli)
# Other modules of the same process have their own Abseil and Protobuf.
target_link_options(_native PRIVATE LINKER:--exclude-libs,ALL LINKER:--as-needed)
add_dependencies(_native dgdmax)

# The build folder's python/ is the package as pip would install it, made of links.
set(package ${PROJECT_BINARY_DIR}/python/dgdmax)
set_target_properties(_native PROPERTIES UNITY_BUILD ON LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package}/bin)
file(GLOB modules CONFIGURE_DEPENDS dgdmax/*.py)
foreach(path IN LISTS modules)
  cmake_path(GET path FILENAME name)
  file(CREATE_LINK ${path} ${package}/${name} SYMBOLIC)
endforeach()
file(CREATE_LINK ${PROJECT_BINARY_DIR}/dgdmax ${package}/bin/dgdmax SYMBOLIC)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/dgdmax_objective ${package}_objective SYMBOLIC)

set(privatiser ${CMAKE_CURRENT_SOURCE_DIR}/private_libraries.py)
set_target_properties(_native PROPERTIES LINK_DEPENDS ${privatiser})
add_custom_command(TARGET _native POST_BUILD VERBATIM
                   COMMAND ${Python_EXECUTABLE} ${privatiser} $<TARGET_FILE:_native> ${package}/lib)

if(SKBUILD)
  # As a target, the module would lose the search path that leads to lib/.
  install(PROGRAMS $<TARGET_FILE:_native> DESTINATION dgdmax COMPONENT python)
  install(DIRECTORY ${package}/lib DESTINATION dgdmax COMPONENT python)
  install(TARGETS dgdmax RUNTIME DESTINATION dgdmax/bin COMPONENT python)
endif()

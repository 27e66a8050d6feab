find_package(GTest CONFIG REQUIRED)

add_library(dgdmax_testing STATIC support/testing.cc)
target_link_libraries(dgdmax_testing PUBLIC dgdmax_base GTest::gmock GTest::gtest_main)
dgdmax_show_folder(dgdmax_testing ${CMAKE_CURRENT_SOURCE_DIR})

# Several agents in one test.
add_library(dgdmax_agents STATIC support/agents.cc)
target_link_libraries(dgdmax_agents PUBLIC dgdmax_testing dgdmax_graph dgdmax_links)

# The program of the folder unit/`name`, on the room of that name unless it lists others. Test code
# is not optimised, which halves its build time.
function(dgdmax_unit_test name)
  file(GLOB sources CONFIGURE_DEPENDS unit/${name}/*.cc)
  add_executable(${name}_test ${sources})
  dgdmax_set_options(${name}_test)
  target_compile_options(${name}_test PRIVATE -O0)
  list(TRANSFORM ARGN PREPEND dgdmax_)
  target_link_libraries(${name}_test PRIVATE dgdmax_testing $<TARGET_NAME_IF_EXISTS:dgdmax_${name}>
                        ${ARGN})
  add_test(NAME ${name} COMMAND ${name}_test)
endfunction()

foreach(name cli common design graph kernels problem report solve tables)
  dgdmax_unit_test(${name})
endforeach()
foreach(name analyses collectives models study)
  dgdmax_unit_test(${name} agents)
endforeach()
dgdmax_unit_test(methods agents models)
dgdmax_unit_test(links agents deploy)
dgdmax_unit_test(simulation coordinator runtime)

# The simulation spends its time in test code.
target_compile_options(simulation_test PRIVATE -O1)
target_link_libraries(report_test PRIVATE nlohmann_json::nlohmann_json)
target_link_options(analyses_test PRIVATE LINKER:--wrap=malloc)
target_compile_definitions(solve_test PRIVATE DGDMAX_PROGRAM="$<TARGET_FILE:dgdmax>")
add_dependencies(solve_test dgdmax)

add_executable(dgdmax_probe probe.cc)
dgdmax_set_options(dgdmax_probe)
target_link_libraries(dgdmax_probe PRIVATE dgdmax_study dgdmax_graph dgdmax_links dgdmax_models)
dgdmax_show_folder(dgdmax_probe ${PROJECT_SOURCE_DIR}/tests/support)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(dgdmax_fuzz ${sources})
dgdmax_set_options(dgdmax_fuzz)
target_link_options(dgdmax_fuzz PRIVATE -fsanitize=fuzzer)
target_link_libraries(dgdmax_fuzz PRIVATE dgdmax_runtime dgdmax_coordinator LibArchive::LibArchive
                      ReadStat::ReadStat)
dgdmax_show_folder(dgdmax_fuzz ${PROJECT_SOURCE_DIR}/tests)

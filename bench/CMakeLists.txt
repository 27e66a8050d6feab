add_executable(dgdmax_probe probe.cc)
dgdmax_set_options(dgdmax_probe)
target_link_libraries(dgdmax_probe PRIVATE dgdmax_agent)

add_executable(bare_grpc peers/bare_grpc.cc)
dgdmax_set_options(bare_grpc)
dgdmax_link_program(bare_grpc dgdmax_proto dgdmax_common)

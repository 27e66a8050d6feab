dgdmax_room(base FOLDERS base ON proto USES PkgConfig::utf8proc)
target_link_libraries(dgdmax_base PUBLIC absl::status absl::statusor absl::strings absl::str_format
                      Threads::Threads)

dgdmax_room(common FOLDERS . ON base
  USES Boost::context OpenSSL::SSL PkgConfig::libevent PkgConfig::xxhash absl::time
       gRPC::grpc++_reflection nlohmann_json::nlohmann_json spdlog::spdlog yaml-cpp)
set_source_files_properties(version.cc PROPERTIES
                            COMPILE_DEFINITIONS DGDMAX_VERSION="${PROJECT_VERSION}")

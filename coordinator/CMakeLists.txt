dgdmax_room(graph FOLDERS graph ON common USES $<BUILD_INTERFACE:Eigen3::Eigen>)
# agent/CMakeLists.txt says why Eigen is renamed.
target_compile_definitions(dgdmax_graph PRIVATE Eigen=dgdmax_eigen)

# Of `common`, the report sees only how jobs and models are spelled, and so no transport.
dgdmax_room(report FOLDERS report ON base USES OpenSSL::Crypto nlohmann_json::nlohmann_json)
foreach(seen csv_cell.h job measures.h schema.h version.h)
  dgdmax_show_folder(dgdmax_report ${PROJECT_SOURCE_DIR}/common/${seen})
endforeach()
target_link_libraries(dgdmax_report INTERFACE dgdmax_common)

dgdmax_room(coordinator FOLDERS . ON graph report USES PkgConfig::xxhash nlohmann_json::nlohmann_json)

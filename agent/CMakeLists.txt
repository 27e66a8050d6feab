# The maths stands on `base` alone, so it has no way to a file, a socket or a clock.
dgdmax_room(kernels FOLDERS kernels ON base)
dgdmax_room(collectives FOLDERS collectives ON kernels USES OpenSSL::Crypto)
dgdmax_room(problem FOLDERS problem ON collectives)
dgdmax_room(methods FOLDERS methods ON problem)
dgdmax_room(models FOLDERS models ON problem)

# Readers and encoding have no way to the network. Only the study joins the two.
dgdmax_room(tables FOLDERS tables ON common
            USES EXPAT::EXPAT LibArchive::LibArchive PkgConfig::utf8proc PkgConfig::xxhash
                 ReadStat::ReadStat ZLIB::ZLIB absl::time)
dgdmax_room(design FOLDERS design ON kernels tables)
dgdmax_room(study FOLDERS study ON collectives design USES PkgConfig::xxhash)
dgdmax_room(policy FOLDERS policy ON study USES absl::time nlohmann_json::nlohmann_json)
dgdmax_room(analyses FOLDERS analyses ON methods models policy)
dgdmax_room(links FOLDERS links ON collectives common USES OpenSSL::Crypto)
dgdmax_room(runtime FOLDERS runtime ON links analyses)

foreach(room models tables)
  target_include_directories(dgdmax_${room} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
endforeach()
target_include_directories(dgdmax_tables SYSTEM PRIVATE ${FastFloat_INCLUDE_DIR})
target_link_libraries(dgdmax_kernels PUBLIC $<BUILD_INTERFACE:Eigen3::Eigen>)
# A user's program may hold Eigen's inline functions compiled for other instructions, which align
# and round differently. Under another name, the linker cannot take those for ours.
target_compile_definitions(dgdmax_kernels PUBLIC Eigen=dgdmax_eigen)

# Only these files use wider instructions, and kernels/simd/variant.cc asks the processor first.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set_source_files_properties(kernels/simd/avx2.cc PROPERTIES COMPILE_OPTIONS -mavx2)
  set_source_files_properties(kernels/simd/avx512.cc PROPERTIES COMPILE_OPTIONS -mavx512f)
endif()

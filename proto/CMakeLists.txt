set(generated_root ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated_root})

# Appends the C++ files of `name`.proto to `generated`, with stubs if it has a service.
function(dgdmax_generate name)
  set(root ${PROJECT_SOURCE_DIR})
  set(outputs ${generated_root}/${name}.pb.cc ${generated_root}/${name}.pb.h)
  set(plugin "")
  file(STRINGS ${root}/${name}.proto services REGEX "^service ")
  if(services)
    list(APPEND outputs ${generated_root}/${name}.grpc.pb.cc ${generated_root}/${name}.grpc.pb.h)
    set(plugin --grpc_out=${generated_root}
               --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
  endif()
  add_custom_command(
    OUTPUT ${outputs}
    COMMAND protobuf::protoc -I${root} --cpp_out=${generated_root} ${plugin} ${root}/${name}.proto
    DEPENDS ${root}/${name}.proto
    VERBATIM)
  set(generated ${generated} ${outputs} PARENT_SCOPE)
endfunction()

file(GLOB protos CONFIGURE_DEPENDS *.proto)
foreach(path IN LISTS protos)
  get_filename_component(name ${path} NAME_WE)
  dgdmax_generate(proto/${name})
endforeach()

add_custom_target(dgdmax_generated_code DEPENDS ${generated})
add_library(dgdmax_proto STATIC ${generated})
add_dependencies(dgdmax_proto dgdmax_generated_code)
# Generated files reuse each other's file-local names.
set_target_properties(dgdmax_proto PROPERTIES UNITY_BUILD OFF)
target_compile_options(dgdmax_proto PRIVATE -O1 -fno-semantic-interposition)
target_include_directories(dgdmax_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated_root}>)
target_link_libraries(dgdmax_proto PUBLIC protobuf::libprotobuf gRPC::grpc++)

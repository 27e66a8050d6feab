# A short message crosses a dozen of gRPC's, Abseil's and Protobuf's libraries, and costs less when
# they are part of the program. OpenSSL stays shared.
set(grpc_archives "")
if(DGDMAX_STATIC_GRPC)
  get_target_property(grpc_library gRPC::grpc LOCATION)
  cmake_path(GET grpc_library PARENT_PATH folder)
  file(GLOB abseil_archives ${folder}/libabsl_*.a)
  foreach(name grpc++_reflection grpc++ grpc gpr upb address_sorting protobuf absl_base)
    list(APPEND grpc_archives ${folder}/lib${name}.a)
    if(NOT EXISTS ${folder}/lib${name}.a)
      message(STATUS "There is no ${folder}/lib${name}.a, so gRPC stays a shared library")
      set(DGDMAX_STATIC_GRPC OFF)
    endif()
  endforeach()
  list(APPEND grpc_archives ${abseil_archives})
endif()

# Links a program to the last of `ARGN`, which are all the libraries of this project that it needs.
function(dgdmax_link_program target)
  if(DGDMAX_STATIC_GRPC)
    list(TRANSFORM ARGN REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE own_archives)
    # The shared libraries still follow, and are dropped since nothing is left for them to define.
    target_link_options(${target} PRIVATE LINKER:--as-needed)
    target_link_libraries(${target} PRIVATE
                          -Wl,--start-group ${own_archives} ${grpc_archives} -Wl,--end-group)
  endif()
  list(GET ARGN -1 top)
  target_link_libraries(${target} PRIVATE ${top})
endfunction()

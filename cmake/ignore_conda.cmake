# CMake looks for libraries beside the programs on the PATH. An active conda environment often has its
# own gRPC and Protobuf, through pyarrow, which do not go with the system's other libraries. So such an
# environment counts only if CMAKE_PREFIX_PATH names it.
block(PROPAGATE CMAKE_IGNORE_PATH CMAKE_IGNORE_PREFIX_PATH)
  cmake_path(CONVERT "$ENV{PATH}" TO_CMAKE_PATH_LIST folders)
  cmake_path(CONVERT "$ENV{CMAKE_PREFIX_PATH}" TO_CMAKE_PATH_LIST named)
  list(APPEND named ${CMAKE_PREFIX_PATH})
  foreach(folder IN LISTS folders)
    cmake_path(GET folder PARENT_PATH prefix)
    if(IS_DIRECTORY ${prefix}/conda-meta AND NOT prefix IN_LIST named)
      list(APPEND CMAKE_IGNORE_PATH ${folder})
      list(APPEND CMAKE_IGNORE_PREFIX_PATH ${prefix})
    endif()
  endforeach()
endblock()

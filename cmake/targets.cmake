function(dgdmax_set_options target)
  # No contraction into fused multiply-adds: rounding must not depend on the compiler's choices.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-sign-compare
                         -Wno-missing-field-initializers -ffp-contract=off
                         $<$<BOOL:${DGDMAX_WERROR}>:-Werror>)
  # A kind of problem, loss or release that some switch does not handle must not compile.
  target_compile_options(${target} PRIVATE -Werror=switch)
  # Position-independent code is then inlined as a program's is.
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  # In a unity build, GCC takes every source file for a header. GCC 14 misreads std::optional.
  target_compile_options(${target} PRIVATE
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage;-Wno-maybe-uninitialized>")
  set_target_properties(${target} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# Makes `folder` of the tree, and no other, visible to the target and to those that link it. The
# top of the tree is on no include path, so a file cannot include what its target does not link.
function(dgdmax_show_folder target folder)
  set(view ${PROJECT_BINARY_DIR}/rooms/${target})
  cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE name)
  cmake_path(GET name PARENT_PATH parent)
  file(MAKE_DIRECTORY ${view}/${parent})
  file(CREATE_LINK ${folder} ${view}/${name} SYMBOLIC)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${view}>)
endfunction()

# The static library dgdmax_`name` of the source files below FOLDERS, which stands ON other rooms
# and USES libraries. It leaves out a main.cc, and the files of the rooms declared before it.
function(dgdmax_room name)
  cmake_parse_arguments(room "" "" "FOLDERS;ON;USES" ${ARGN})
  set(target dgdmax_${name})
  add_library(${target} STATIC)
  get_property(taken GLOBAL PROPERTY dgdmax_sources)
  foreach(folder IN LISTS room_FOLDERS)
    get_filename_component(folder ${folder} ABSOLUTE)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cc)
    list(REMOVE_ITEM sources ${folder}/main.cc ${taken})
    set_property(GLOBAL APPEND PROPERTY dgdmax_sources ${sources})
    target_sources(${target} PRIVATE ${sources})
    dgdmax_show_folder(${target} ${folder})
  endforeach()
  list(TRANSFORM room_ON PREPEND dgdmax_)
  target_link_libraries(${target} PUBLIC ${room_ON} PRIVATE ${room_USES})
  target_compile_features(${target} PUBLIC cxx_std_20)
  dgdmax_set_options(${target})
  set_property(GLOBAL APPEND PROPERTY dgdmax_rooms ${target})
endfunction()

# `cpack` in the build folder makes a Debian package of the component `runtime`.
install(FILES README.md TYPE DOC COMPONENT runtime OPTIONAL)
install(DIRECTORY docs TYPE DOC COMPONENT runtime)
install(DIRECTORY deploy/grafana deploy/prometheus DESTINATION ${CMAKE_INSTALL_DATADIR}/dgdmax
        COMPONENT runtime PATTERN alerts_test.yml EXCLUDE)
if(DGDMAX_STATIC_GRPC)
  foreach(package libgrpc-dev libabsl-dev libprotobuf-dev)
    file(REAL_PATH /usr/share/doc/${package}/copyright notice)
    install(FILES ${notice} TYPE DOC RENAME copyright.${package} COMPONENT runtime OPTIONAL)
  endforeach()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The dgdmax project")
set(CPACK_PACKAGE_DESCRIPTION
    "Solves one minimax problem across parties that keep their data apart.")
set(CPACK_STRIP_FILES ON)
set(CPACK_COMPONENTS_ALL runtime)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME dgdmax)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)

# The unit tests in lib/tests, as the ctest entries unit and unit_one_lane.
find_package(doctest 2.4 QUIET CONFIG)
if(NOT doctest_FOUND)
  message(FATAL_ERROR "AMPCTLS_TESTS needs doctest 2.4 or later. On Debian or Ubuntu:\n"
    "  sudo apt install doctest-dev")
endif()

enable_testing()

add_library(kernel_tests OBJECT
  lib/tests/main.cpp lib/tests/plain.cpp lib/tests/kernels_test.cpp)
target_link_libraries(kernel_tests PUBLIC ampctls_flags doctest::doctest)
target_compile_definitions(kernel_tests PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

file(GLOB stage_tests CONFIGURE_DEPENDS lib/tests/*_test.cpp)
list(FILTER stage_tests EXCLUDE REGEX "/kernels_test\\.cpp$")
add_executable(unit_tests lib/tests/allocations.cpp ${stage_tests})
target_link_libraries(unit_tests PRIVATE kernel_tests ampctls_solver)
add_test(NAME unit COMMAND unit_tests)

# The kernels as they are built where Highway is missing.
add_executable(one_lane_tests lib/kernels/kernels.cpp)
target_compile_definitions(one_lane_tests PRIVATE AMPCTLS_ONE_LANE)
target_link_libraries(one_lane_tests PRIVATE kernel_tests)
add_test(NAME unit_one_lane COMMAND one_lane_tests)

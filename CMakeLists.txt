cmake_minimum_required(VERSION 3.20)
project(symmpc_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(shape_msgs REQUIRED)
find_package(std_msgs REQUIRED)
find_package(rmw REQUIRED)

file(GLOB messages RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES action_msgs builtin_interfaces geometry_msgs shape_msgs std_msgs)

# The ROS wheels name include folders of the machine that built them, and CMake refuses those.
get_directory_property(imported_targets IMPORTED_TARGETS)
foreach(target IN LISTS imported_targets)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    set(kept "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}" OR NOT IS_ABSOLUTE "${folder}")
        list(APPEND kept "${folder}")
      endif()
    endforeach()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${kept}")
  endif()
endforeach()

# CMake will not export a folder inside the source tree, where NumPy is if the venv is there too.
get_target_property(folders ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
if(folders)
  list(FILTER folders EXCLUDE REGEX "/numpy/")
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py
    PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
endif()

# rosidl has already installed a Python package of this name; ours goes on top of it.
# CMake skips a file whose time is within a second of the installed one's, as that __init__.py can be.
ament_get_python_install_dir(python_dir)
install(CODE "file(REMOVE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}/__init__.py\")")
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_dir}" PATTERN __pycache__ EXCLUDE)

# By the Python that will run the nodes. What fails here is compiled on first use.
option(SYMMPC_COMPILE_AHEAD "Compile the solvers while installing" ON)
if(SYMMPC_COMPILE_AHEAD AND NOT "$ENV{SYMMPC_COMPILE_AHEAD}" STREQUAL "0")
  install(CODE "execute_process(COMMAND python3 -B -m ${PROJECT_NAME}.solvers._jit.ahead
    WORKING_DIRECTORY \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}\")")
endif()

# The tick thread. It needs Linux; elsewhere the nodes tick in Python.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  find_package(Threads REQUIRED)
  file(GLOB tick_sources CONFIGURE_DEPENDS native/*.cpp)
  add_library(symmpc_tick MODULE ${tick_sources})
  target_compile_features(symmpc_tick PRIVATE cxx_std_17)
  # colcon builds without optimisation unless it is told otherwise.
  target_compile_options(symmpc_tick PRIVATE -O2 -Wall -Wextra -fvisibility=hidden)
  # Symbols are bound at loading, and not in the first tick that calls them.
  target_link_options(symmpc_tick PRIVATE LINKER:-z,now LINKER:--as-needed)
  target_link_libraries(symmpc_tick PRIVATE rmw::rmw Threads::Threads ${CMAKE_DL_LIBS})
  install(TARGETS symmpc_tick DESTINATION "${python_dir}/${PROJECT_NAME}/realtime/native")
endif()

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# Programs for `ros2 run`. They use the Python of the sourced or activated environment.
foreach(PROGRAM battery_balancer battery_simulator battery_can_bridge linear_mpc linear_simulator
    manipulator manipulator_simulator nonlinear_mpc nonlinear_simulator
    platoon_vehicle platoon_simulator geared_vehicle gears_simulator
    highway_vehicle highway_simulator
    optimization_agent agents_simulator mpc_controller mpc_simulator
    path_follower path_simulator job_node symmpc)
  configure_file(cmake/program.in programs/${PROGRAM} @ONLY)
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/programs/${PROGRAM}" DESTINATION lib/${PROJECT_NAME})
endforeach()
install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/programs/symmpc" DESTINATION bin)

ament_export_dependencies(rosidl_default_runtime)
ament_package()

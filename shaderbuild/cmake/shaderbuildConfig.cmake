# find_package(shaderbuild CONFIG REQUIRED), with -Dshaderbuild_DIR="$(shaderbuild cmake-dir)".
#
# Gives shaderbuild_add_project, shaderbuild_add_shader, shaderbuild::pack and shaderbuild::shaderbuild.
# docs/build-systems.md describes them.

if(CMAKE_VERSION VERSION_LESS 3.20)
  set(shaderbuild_FOUND FALSE)
  set(shaderbuild_NOT_FOUND_MESSAGE "shaderbuild needs CMake 3.20 or later, for depfiles.")
  return()
endif()

# The functions keep these policies, whatever the project's are. Depfiles need CMP0116.
cmake_policy(PUSH)
cmake_policy(VERSION 3.20...3.25)

# Prefers the command that was installed with this file to one that happens to be on PATH.
function(_shaderbuild_find_command result)
  if(shaderbuild_EXECUTABLE)
    set(${result} "${shaderbuild_EXECUTABLE}" PARENT_SCOPE)
    return()
  endif()
  cmake_path(GET CMAKE_CURRENT_FUNCTION_LIST_DIR PARENT_PATH package)
  cmake_path(GET package PARENT_PATH site)
  set(candidates ${_shaderbuild_installed_command})
  if(site MATCHES "-packages$")
    list(APPEND candidates
      "${site}/../../../bin/shaderbuild"
      "${site}/../../Scripts/shaderbuild.exe"
      "${site}/../Scripts/shaderbuild.exe")
  else()
    list(APPEND candidates "${site}/.venv/bin/shaderbuild" "${site}/.venv/Scripts/shaderbuild.exe")
  endif()
  foreach(candidate IN LISTS candidates)
    cmake_path(NORMAL_PATH candidate)
    if(EXISTS "${candidate}")
      set(${result} "${candidate}" PARENT_SCOPE)
      return()
    endif()
  endforeach()
  find_program(_shaderbuild_on_path shaderbuild NO_CMAKE_FIND_ROOT_PATH)
  mark_as_advanced(_shaderbuild_on_path)
  set(${result} "${_shaderbuild_on_path}" PARENT_SCOPE)
endfunction()

if(NOT TARGET shaderbuild::shaderbuild)
  _shaderbuild_find_command(_shaderbuild_command)
  if(NOT EXISTS "${_shaderbuild_command}")
    set(shaderbuild_FOUND FALSE)
    set(shaderbuild_NOT_FOUND_MESSAGE
      "The shaderbuild command was not found. Set shaderbuild_EXECUTABLE to its full path.")
    cmake_policy(POP)
    return()
  endif()
  # Global, as the functions are.
  add_executable(shaderbuild::shaderbuild IMPORTED GLOBAL)
  set_target_properties(shaderbuild::shaderbuild PROPERTIES IMPORTED_LOCATION "${_shaderbuild_command}")

  get_filename_component(_shaderbuild_include "${CMAKE_CURRENT_LIST_DIR}/../include" ABSOLUTE)
  add_library(shaderbuild::pack INTERFACE IMPORTED GLOBAL)
  target_include_directories(shaderbuild::pack INTERFACE "${_shaderbuild_include}")
  unset(_shaderbuild_command)
  unset(_shaderbuild_include)
endif()

include("${CMAKE_CURRENT_LIST_DIR}/functions.cmake")
cmake_policy(POP)

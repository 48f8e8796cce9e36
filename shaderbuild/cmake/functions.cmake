# shaderbuild_add_project and shaderbuild_add_shader. Names that start with an underscore are private.

function(shaderbuild_add_project name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "EXCLUDE_FROM_ALL" "MANIFEST;PACK;OUT" "PIPELINES;TARGETS;OPTIONS;DEPENDS")
  _shaderbuild_check_keywords(shaderbuild_add_project)
  if(NOT DEFINED arg_MANIFEST)
    set(arg_MANIFEST shaderbuild.toml)
  endif()
  if(NOT DEFINED arg_PACK AND NOT DEFINED arg_OUT)
    set(arg_OUT "${name}")
  endif()
  _shaderbuild_absolute(arg_MANIFEST "${CMAKE_CURRENT_SOURCE_DIR}")
  set(common "--manifest=${arg_MANIFEST}")
  _shaderbuild_append_flags(common --target ${arg_TARGETS})
  list(APPEND common ${arg_OPTIONS} ${arg_PIPELINES})

  _shaderbuild_add_target(${name})
  if(DEFINED arg_OUT)
    _shaderbuild_absolute(arg_OUT "${CMAKE_CURRENT_BINARY_DIR}")
    # Which variants there are is not known until the build, so the index stands for them all.
    _shaderbuild_add_command(${name} build "${arg_MANIFEST}" "${arg_OUT}/index.json" "--out=${arg_OUT}" ${common})
    set_target_properties(${name} PROPERTIES SHADERBUILD_OUT "${arg_OUT}")
  endif()
  if(DEFINED arg_PACK)
    _shaderbuild_absolute(arg_PACK "${CMAKE_CURRENT_BINARY_DIR}")
    _shaderbuild_add_command(${name} pack "${arg_MANIFEST}" "${arg_PACK}" -o "${arg_PACK}" ${common})
    set_target_properties(${name} PROPERTIES SHADERBUILD_PACK "${arg_PACK}")
  endif()
endfunction()

function(shaderbuild_add_shader name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "EXCLUDE_FROM_ALL;FLIP_Y" "SOURCE;ROOT"
    "OUTPUTS;ENTRIES;FEATURES;CONSTANTS;SET;CONFORMANCES;PACKAGES;OPTIONS;DEPENDS")
  _shaderbuild_check_keywords(shaderbuild_add_shader SOURCE OUTPUTS)
  _shaderbuild_absolute(arg_SOURCE "${CMAKE_CURRENT_SOURCE_DIR}")
  set(words "${arg_SOURCE}")
  _shaderbuild_append_flags(words --entry ${arg_ENTRIES})
  _shaderbuild_append_flags(words --feature ${arg_FEATURES})
  _shaderbuild_append_flags(words --const ${arg_CONSTANTS})
  _shaderbuild_append_flags(words --set ${arg_SET})
  _shaderbuild_append_flags(words --conformance ${arg_CONFORMANCES})
  if(arg_FLIP_Y)
    list(APPEND words --flip-y)
  endif()
  if(DEFINED arg_ROOT)
    _shaderbuild_absolute(arg_ROOT "${CMAKE_CURRENT_SOURCE_DIR}")
    list(APPEND words "--root=${arg_ROOT}")
  endif()
  foreach(package IN LISTS arg_PACKAGES)
    if(NOT package MATCHES "^([^=]+)=(.+)$")
      message(FATAL_ERROR "shaderbuild_add_shader(${name}): PACKAGES takes NAME=FOLDER, not \"${package}\".")
    endif()
    set(folder "${CMAKE_MATCH_2}")
    _shaderbuild_absolute(folder "${CMAKE_CURRENT_SOURCE_DIR}")
    list(APPEND words "--package=${CMAKE_MATCH_1}=${folder}")
  endforeach()

  _shaderbuild_add_target(${name})
  set(outputs "")
  foreach(output IN LISTS arg_OUTPUTS)
    _shaderbuild_absolute(output "${CMAKE_CURRENT_BINARY_DIR}")
    list(APPEND outputs "${output}")
    list(APPEND words -o "${output}")
    if(output MATCHES "\\.h$")
      cmake_path(GET output PARENT_PATH folder)
      target_include_directories(${name} INTERFACE "$<BUILD_INTERFACE:${folder}>")
    endif()
  endforeach()
  _shaderbuild_add_command(${name} compile "${arg_SOURCE}" "${outputs}" ${words} ${arg_OPTIONS})
  set_target_properties(${name} PROPERTIES SHADERBUILD_OUTPUTS "${outputs}")
endfunction()

# The functions below read `name` and the `arg_` variables of their caller. The further arguments are required keywords.
function(_shaderbuild_check_keywords caller)
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    list(JOIN arg_UNPARSED_ARGUMENTS " " unknown)
    message(FATAL_ERROR "${caller}(${name}): unknown arguments: ${unknown}")
  endif()
  foreach(keyword IN LISTS ARGN)
    if(NOT DEFINED arg_${keyword})
      message(FATAL_ERROR "${caller}(${name}): ${keyword} is required.")
    endif()
  endforeach()
  foreach(keyword IN ITEMS MANIFEST PACK OUT ROOT)
    if(keyword IN_LIST arg_KEYWORDS_MISSING_VALUES)
      message(FATAL_ERROR "${caller}(${name}): ${keyword} needs a value.")
    endif()
  endforeach()
endfunction()

function(_shaderbuild_absolute variable base)
  cmake_path(ABSOLUTE_PATH ${variable} BASE_DIRECTORY "${base}" NORMALIZE)
  set(${variable} "${${variable}}" PARENT_SCOPE)
endfunction()

function(_shaderbuild_append_flags variable flag)
  foreach(value IN LISTS ARGN)
    if(value MATCHES "\\$<")  # A generator expression may come to nothing.
      list(APPEND ${variable} "$<$<BOOL:${value}>:${flag}=${value}>")
    else()
      list(APPEND ${variable} "${flag}=${value}")
    endif()
  endforeach()
  set(${variable} "${${variable}}" PARENT_SCOPE)
endfunction()

# An interface library with sources is both built, before whatever links to it, and a carrier of include paths.
function(_shaderbuild_add_target target)
  add_library(${target} INTERFACE)
  target_include_directories(${target} INTERFACE "$<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>")
  if(arg_EXCLUDE_FROM_ALL)
    set_target_properties(${target} PROPERTIES EXCLUDE_FROM_ALL TRUE)
  endif()
endfunction()

# Runs `shaderbuild <subcommand> <further arguments>`. The stamp is the only true output: the others are byproducts,
# written only when their bytes change, so that a comment edit recompiles no C.
function(_shaderbuild_add_command target subcommand input outputs)
  set(stamp "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.shaderbuild/${subcommand}.stamp")
  set(depfile "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.shaderbuild/${subcommand}.d")
  if(SHADERBUILD_CACHE)
    cmake_path(ABSOLUTE_PATH SHADERBUILD_CACHE BASE_DIRECTORY "${CMAKE_BINARY_DIR}" OUTPUT_VARIABLE cache)
  else()
    set(cache "${CMAKE_BINARY_DIR}/.shaderbuild/cache.db")
  endif()

  set(reader "")
  set(afterwards "")
  if(CMAKE_GENERATOR MATCHES "Ninja")
    set(reader cmake-ninja)
  elseif(CMAKE_GENERATOR MATCHES "Make")
    set(reader cmake-make)
    # CMake only ever adds to this list, so a deleted import would rerun the command for ever.
    set(afterwards COMMAND "${CMAKE_COMMAND}" -E rm -f
      "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.dir/compiler_depend.internal")
    add_custom_target(${target}_${subcommand}_outputs
      COMMAND "${CMAKE_COMMAND}" -P "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/restore_outputs.cmake" "${stamp}" ${outputs}
      VERBATIM)
    add_dependencies(${target} ${target}_${subcommand}_outputs)
  endif()

  add_custom_command(
    OUTPUT "${stamp}"
    BYPRODUCTS ${outputs}
    COMMAND "${CMAKE_COMMAND}" -E env "_SHADERBUILD_DEPFILE_READER=${reader}"
      "$<TARGET_FILE:shaderbuild::shaderbuild>" ${subcommand} ${ARGN}
      "--cache=${cache}" "--depfile=${depfile}" "--stamp=${stamp}"
    ${afterwards}
    DEPENDS "${input}" "$<TARGET_FILE:shaderbuild::shaderbuild>" ${arg_DEPENDS}
    DEPFILE "${depfile}"
    COMMENT "Building shaders ${target}"
    COMMAND_EXPAND_LISTS
    VERBATIM)
  target_sources(${target} PRIVATE "${stamp}")
endfunction()

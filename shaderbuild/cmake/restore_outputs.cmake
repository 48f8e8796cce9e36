# cmake -P restore_outputs.cmake STAMP OUTPUT...
# Make does not look at byproducts. Removing the stamp when one is missing makes it run the command again.
math(EXPR last "${CMAKE_ARGC} - 1")
foreach(index RANGE 4 ${last})
  if(CMAKE_ARGV${index} AND NOT EXISTS "${CMAKE_ARGV${index}}")
    file(REMOVE "${CMAKE_ARGV3}")
  endif()
endforeach()

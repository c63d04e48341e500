# cmake -P TouchIncludes.cmake <lock> <include>...
#
# Ninja reads the times of an object's headers before it runs anything, and afterwards looks again
# only at byproducts. The files deep in an AWTK tree cannot be byproducts, as they are not known in
# advance. So when the lock shows that one has changed, this touches the files that include them.

math(EXPR last "${CMAKE_ARGC} - 1")
foreach(number RANGE 4 ${last})
  set(include "${CMAKE_ARGV${number}}")
  if(NOT "${include}" IS_NEWER_THAN "${CMAKE_ARGV3}")
    file(TOUCH_NOCREATE "${include}")
  endif()
endforeach()

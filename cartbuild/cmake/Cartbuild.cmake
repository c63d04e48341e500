# cartbuild_add_cart(<target> [PROJECT <path>] [OUTPUT <file>] [HEADER <file>] [EMBED <file>]
#                    [DEPENDS <target or file>...] [ARGS <argument of cartbuild build>...])
#
# Adds a target that builds a cart. PROJECT is relative to the current source folder, which is its
# default. The outputs are relative to the current binary folder; OUTPUT defaults to cart.bin.
#
# The target runs on every build and lets cartbuild decide, which timestamps cannot do as well.
# An output that stays the same is not touched, so nothing that uses it is rebuilt.

include_guard(GLOBAL)
cmake_policy(VERSION 3.16...3.25)

# Prefer the command from the same installation as this file.
find_program(CARTBUILD_EXECUTABLE cartbuild
  HINTS "${CMAKE_CURRENT_LIST_DIR}/../../../../../bin" "${CMAKE_CURRENT_LIST_DIR}/../../../../Scripts"
  DOC "The cartbuild command"
  NO_CMAKE_FIND_ROOT_PATH)

function(cartbuild_add_cart target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "PROJECT;OUTPUT;HEADER;EMBED" "DEPENDS;ARGS")
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "cartbuild_add_cart: unknown arguments: ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(NOT CARTBUILD_EXECUTABLE)
    message(FATAL_ERROR "cartbuild was not found; put it on PATH or set CARTBUILD_EXECUTABLE")
  endif()
  if(NOT DEFINED arg_OUTPUT)
    set(arg_OUTPUT cart.bin)
  endif()
  get_filename_component(project "${arg_PROJECT}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_SOURCE_DIR}")

  set(flags "")
  set(outputs "")
  foreach(kind IN ITEMS OUTPUT HEADER EMBED)
    if(DEFINED arg_${kind})
      get_filename_component(path "${arg_${kind}}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_BINARY_DIR}")
      string(TOLOWER "--${kind}" flag)
      list(APPEND flags "${flag}" "${path}")
      list(APPEND outputs "${path}")
    endif()
  endforeach()

  add_custom_target("${target}" ALL
    COMMAND "${CARTBUILD_EXECUTABLE}" build "${project}" ${flags} ${arg_ARGS}
    BYPRODUCTS ${outputs}
    DEPENDS ${arg_DEPENDS}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    VERBATIM)
endfunction()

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

# The first cart in a folder gets pack.lock.json, and a later b.bin gets b.pack.lock.json.
# Sets <result> to the flags that say so. Other kinds of output have a lock of their own already.
function(_cartbuild_lock_flags project output result)
  set(${result} "" PARENT_SCOPE)
  if(output MATCHES "\\.cart\\.bin$" OR project MATCHES "/(manifest|project)\\.json$"
     OR (NOT EXISTS "${project}/pack.json"
         AND (EXISTS "${project}/manifest.json" OR EXISTS "${project}/project.json")))
    return()
  endif()
  get_filename_component(folder "${output}" DIRECTORY)
  get_filename_component(stem "${output}" NAME_WLE)
  get_property(first GLOBAL PROPERTY "cartbuild's first cart in ${folder}")
  if(NOT first)
    set_property(GLOBAL PROPERTY "cartbuild's first cart in ${folder}" "${output}")
  elseif(NOT first STREQUAL output)
    set(${result} --lock "${folder}/${stem}.pack.lock.json" PARENT_SCOPE)
  endif()
endfunction()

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
      if(kind STREQUAL "OUTPUT" AND NOT arg_ARGS MATCHES "(^|;)--lock(=|;)")
        _cartbuild_lock_flags("${project}" "${path}" lock_flags)
        list(APPEND flags ${lock_flags})
      endif()
      # To Ninja a target is a file too, and two rules may not make one file.
      if(CMAKE_GENERATOR MATCHES "Ninja" AND path STREQUAL "${CMAKE_CURRENT_BINARY_DIR}/${target}")
        set_source_files_properties("${path}" PROPERTIES GENERATED TRUE)
        set_property(DIRECTORY APPEND PROPERTY ADDITIONAL_CLEAN_FILES "${path}")
      else()
        list(APPEND outputs "${path}")
      endif()
    endif()
  endforeach()

  add_custom_target("${target}" ALL
    COMMAND "${CARTBUILD_EXECUTABLE}" build "${project}" ${flags} ${arg_ARGS}
    BYPRODUCTS ${outputs}
    DEPENDS ${arg_DEPENDS}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    VERBATIM)
endfunction()

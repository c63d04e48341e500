# cartbuild_add_cart(<target> [PROJECT <path>] [OUTPUT <path>] [HEADER <file>] [EMBED <file>]
#                    [ROOT <folder>] [FILES <path in the project>=<file>...]
#                    [DEPENDS <target or file>...] [ARGS <argument of cartbuild build>...])
#
# Adds a target that builds a cart. PROJECT and ROOT are relative to the current source folder,
# which is the default. The outputs are relative to the current binary folder; OUTPUT defaults to
# cart.bin. Each of FILES is built first, and is used as if it lay at its path in the project.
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

# Sets <result> to xhgc, prometeu or awtk, as `cartbuild build` would judge the project.
function(_cartbuild_project_kind project result)
  if(IS_DIRECTORY "${project}")
    set(candidates "${project}/pack.json" "${project}/manifest.json" "${project}/project.json")
  else()
    set(candidates "${project}")
  endif()
  set(kind xhgc)
  foreach(path IN LISTS candidates)
    set(text "")
    if(EXISTS "${path}")
      file(READ "${path}" text)
    elseif(IS_DIRECTORY "${project}")
      continue()
    endif()
    if(path MATCHES "/pack\\.json$" OR text MATCHES "\"XHGC_")
      break()
    elseif(text MATCHES "\"PMTU\"" AND NOT path MATCHES "/project\\.json$")
      set(kind prometeu)
      break()
    elseif(path MATCHES "/manifest\\.json$")  # which a project.json beside it overrules
      set(kind prometeu)
    elseif(path MATCHES "/project\\.json$" OR text MATCHES "\"assets\"[ \t]*:")
      set(kind awtk)
    endif()
  endforeach()
  set(${result} ${kind} PARENT_SCOPE)
endfunction()

# Sets <result> to the lock of an XHGC cart. The first cart in a folder gets pack.lock.json, and a
# later b.bin gets b.pack.lock.json. An X.cart.bin always gets X.pack.lock.json.
function(_cartbuild_cart_lock output result)
  get_filename_component(folder "${output}" DIRECTORY)
  get_filename_component(stem "${output}" NAME_WLE)
  get_property(first GLOBAL PROPERTY "cartbuild's first cart in ${folder}")
  if(output MATCHES "^(.*)\\.cart\\.bin$")
    set(${result} "${CMAKE_MATCH_1}.pack.lock.json" PARENT_SCOPE)
  elseif(NOT first OR first STREQUAL output)
    set_property(GLOBAL PROPERTY "cartbuild's first cart in ${folder}" "${output}")
    set(${result} "${folder}/pack.lock.json" PARENT_SCOPE)
  else()
    set(${result} "${folder}/${stem}.pack.lock.json" PARENT_SCOPE)
  endif()
endfunction()

# Sets <result> to the absolute path of an input. A relative one is in the current binary folder if
# an earlier command generates it there, and otherwise in the current source folder.
function(_cartbuild_input_path path result)
  if(NOT path MATCHES "^\\$<") # a generator expression is left to CMake
    get_filename_component(made "${path}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_BINARY_DIR}")
    get_filename_component(path "${path}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_SOURCE_DIR}")
    get_source_file_property(is_generated "${made}" GENERATED)
    if(is_generated)
      set(path "${made}")
    endif()
  endif()
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

# Unless the project asks for CMake 3.20 or later, a file counts as generated only in the folder
# that makes it. This tells the folders above, whose programs may compile it.
function(_cartbuild_mark_generated_above path)
  get_directory_property(folder PARENT_DIRECTORY)
  while(folder AND CMAKE_VERSION VERSION_GREATER_EQUAL 3.18)
    set_source_files_properties("${path}" DIRECTORY "${folder}" PROPERTIES GENERATED TRUE)
    get_directory_property(folder DIRECTORY "${folder}" PARENT_DIRECTORY)
  endwhile()
endfunction()

# Sets <result> to the files of an output tree that its lock lists. Ninja reads the times of an
# object's headers before it runs anything, and afterwards looks again only at byproducts. So these
# must be byproducts, and the glob makes CMake configure again whenever one comes or goes.
function(_cartbuild_tree_files kind output lock result)
  string(REGEX REPLACE "[][*?]" "[\\0]" folder "${output}")
  set(patterns "${folder}/*")
  if(kind STREQUAL "awtk")  # whose folder also holds the build's state
    set(patterns "${folder}/assets/*" "${folder}/assets*.inc")
  endif()
  file(GLOB_RECURSE names CONFIGURE_DEPENDS RELATIVE "${output}" ${patterns})
  set(listed "")
  if(EXISTS "${lock}")
    file(READ "${lock}" listed)
  endif()
  set(files "")
  foreach(name IN LISTS names)
    string(FIND "${listed}" "{\"path\": \"${name}\"," at)
    if(at GREATER -1)
      list(APPEND files "${output}/${name}")
    endif()
  endforeach()
  set(${result} "${files}" PARENT_SCOPE)
endfunction()

# CMake's `clean` deletes a byproduct whatever it is, so one must not be the user's own.
function(_cartbuild_refuse_to_claim path)
  if(IS_DIRECTORY "${path}")
    message(FATAL_ERROR "cartbuild_add_cart: ${path} is a folder; give the name of a file to write")
  elseif(EXISTS "${path}" AND NOT path MATCHES "(\\.bin|\\.pmc|lock\\.json)$")
    file(STRINGS "${path}" start LIMIT_INPUT 64)
    if(start AND NOT start MATCHES "^XHGC_PAC|CARTBUILD_LOCK|Generated by cartbuild")
      message(FATAL_ERROR "cartbuild_add_cart: ${path} exists, and cartbuild did not write it; "
        "choose another path, or delete it first")
    endif()
  endif()
endfunction()

function(cartbuild_add_cart target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "PROJECT;ROOT;OUTPUT;HEADER;EMBED" "FILES;DEPENDS;ARGS")
  if(DEFINED arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "cartbuild_add_cart: unknown arguments: ${arg_UNPARSED_ARGUMENTS}")
  endif()
  if(NOT CARTBUILD_EXECUTABLE)
    message(FATAL_ERROR "cartbuild was not found; put it on PATH or set CARTBUILD_EXECUTABLE")
  endif()
  if(NOT DEFINED arg_OUTPUT)
    set(arg_OUTPUT cart.bin)
  endif()
  _cartbuild_input_path("${arg_PROJECT}" project)
  get_filename_component(output "${arg_OUTPUT}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_BINARY_DIR}")
  _cartbuild_project_kind("${project}" kind)
  set(lock "")
  if(arg_ARGS MATCHES "(^|;)--lock[=;]([^;]+)")
    get_filename_component(lock "${CMAKE_MATCH_2}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_SOURCE_DIR}")
  endif()

  # A folder is never a byproduct, as `clean` would delete all that is in it. Its lock stands for
  # it, since that changes whenever one of its files does.
  set(flags --output "${output}")
  string(TOLOWER "${output}" lower)
  if(kind STREQUAL "xhgc" OR (kind STREQUAL "prometeu" AND lower MATCHES "\\.pmc$"))
    if(NOT lock AND kind STREQUAL "xhgc")
      _cartbuild_cart_lock("${output}" lock)
      list(APPEND flags --lock "${lock}")
    elseif(NOT lock)
      set(lock "${output}.lock.json")
    endif()
    set(files "${output}" "${lock}")
    _cartbuild_refuse_to_claim("${output}")
    _cartbuild_refuse_to_claim("${lock}")
  else()
    if(NOT lock AND kind STREQUAL "awtk")
      set(lock "${output}/assets.lock.json")
    elseif(NOT lock)
      set(lock "${output}.lock.json")
    endif()
    set(files "${lock}")
    _cartbuild_refuse_to_claim("${lock}")
    if(CMAKE_GENERATOR MATCHES "Ninja")
      _cartbuild_tree_files(${kind} "${output}" "${lock}" tree)
      list(APPEND files ${tree})
    endif()
  endif()
  foreach(option IN ITEMS HEADER EMBED)
    if(DEFINED arg_${option})
      get_filename_component(path "${arg_${option}}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_BINARY_DIR}")
      _cartbuild_refuse_to_claim("${path}")
      string(TOLOWER "--${option}" flag)
      list(APPEND flags "${flag}" "${path}")
      list(APPEND files "${path}")
      _cartbuild_mark_generated_above("${path}")
    endif()
  endforeach()

  set(depends ${arg_DEPENDS})
  get_source_file_property(is_project_generated "${project}" GENERATED)
  if(is_project_generated)
    list(APPEND depends "${project}")
  endif()
  if(DEFINED arg_ROOT)
    get_filename_component(root "${arg_ROOT}" ABSOLUTE BASE_DIR "${CMAKE_CURRENT_SOURCE_DIR}")
    list(APPEND flags --root "${root}")
  endif()
  foreach(pair IN LISTS arg_FILES)
    if(NOT pair MATCHES "^([^=]+)=(.+)$")
      message(FATAL_ERROR "cartbuild_add_cart: FILES ${pair} is not PATH=SOURCE; "
        "write it like res/beep.pcm=out/beep.pcm")
    endif()
    set(name "${CMAKE_MATCH_1}")
    _cartbuild_input_path("${CMAKE_MATCH_2}" source)
    list(APPEND flags "--file=${name}=${source}")
    list(APPEND depends "${source}")
  endforeach()

  # To Ninja a target is a file too, and two rules may not make one file.
  set(namesake "${CMAKE_CURRENT_BINARY_DIR}/${target}")
  if(CMAKE_GENERATOR MATCHES "Ninja" AND namesake IN_LIST files)
    set_source_files_properties("${namesake}" PROPERTIES GENERATED TRUE)
    set_property(DIRECTORY APPEND PROPERTY ADDITIONAL_CLEAN_FILES "${namesake}")
    list(REMOVE_ITEM files "${namesake}")
  endif()

  add_custom_target("${target}" ALL
    COMMAND "${CARTBUILD_EXECUTABLE}" build "${project}" ${flags} ${arg_ARGS}
    BYPRODUCTS ${files}
    DEPENDS ${depends}
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    VERBATIM)
endfunction()

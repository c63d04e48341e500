cmake_minimum_required(VERSION 3.16)
project(firmware C)

execute_process(COMMAND cartbuild cmake-dir OUTPUT_VARIABLE dir
  OUTPUT_STRIP_TRAILING_WHITESPACE ENCODING UTF-8)
include("${dir}/Cartbuild.cmake")

cartbuild_add_cart(cart PROJECT cart HEADER cart.h EMBED cart_image.c)

add_executable(firmware main.c "${CMAKE_CURRENT_BINARY_DIR}/cart_image.c")
target_include_directories(firmware PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
add_dependencies(firmware cart)

cmake_minimum_required(VERSION 3.18)
project(phlock LANGUAGES C)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)

# Strict C99 keeps the compiler from fusing multiply-adds, so every platform gives the same bits.
file(GLOB kernel_sources CONFIGURE_DEPENDS core_c/src/*.c)
add_library(kernels STATIC ${kernel_sources})
target_include_directories(kernels PUBLIC core_c/include)
target_compile_options(kernels PRIVATE -std=c99 -O3 -Wall -Wextra)
target_link_libraries(kernels PUBLIC m)
set_target_properties(kernels PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)

file(GLOB bindings CONFIGURE_DEPENDS core_c/phlock_core/*.pyx)
file(GLOB declarations CONFIGURE_DEPENDS core_c/phlock_core/*.pxd)
foreach(binding ${bindings})
  get_filename_component(name ${binding} NAME_WE)
  add_custom_command(
    OUTPUT ${name}.c
    COMMAND Python::Interpreter -m cython -3 -I ${CMAKE_SOURCE_DIR}/core_c ${binding} -o ${name}.c
    DEPENDS ${binding} ${declarations})
  python_add_library(${name} MODULE ${name}.c WITH_SOABI)
  target_compile_options(${name} PRIVATE -O2)
  target_link_libraries(${name} PRIVATE kernels)
  install(TARGETS ${name} DESTINATION phlock_core)
endforeach()

# `phlock firmware` copies these to a board.
install(DIRECTORY firmware/ DESTINATION phlock/board/pico
  FILES_MATCHING PATTERN "*.py" PATTERN "__pycache__" EXCLUDE)

cmake_minimum_required(VERSION 3.20...4.0)
project(fastbalance LANGUAGES CXX)

option(FASTBALANCE_WERROR "Treat compiler warnings as errors" OFF)
set(FASTBALANCE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS csrc/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${sources})
target_include_directories(_core PRIVATE csrc)
target_link_libraries(_core PRIVATE Threads::Threads)
# Fusing multiply and add would make ties break differently from one processor to the next.
target_compile_options(_core PRIVATE -Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno)

if(FASTBALANCE_WERROR)
  target_compile_options(_core PRIVATE -Werror)
endif()
if(FASTBALANCE_SANITIZE)
  target_compile_options(_core PRIVATE -fsanitize=${FASTBALANCE_SANITIZE}
    -fno-sanitize-recover=all -fno-omit-frame-pointer -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  # Optimising pybind11's templates would take most of the build.
  file(GLOB bindings csrc/bindings/*.cpp)
  set_source_files_properties(${bindings} PROPERTIES COMPILE_OPTIONS -O0)
  target_link_options(_core PRIVATE -fsanitize=${FASTBALANCE_SANITIZE})
endif()

install(TARGETS _core DESTINATION fastbalance)

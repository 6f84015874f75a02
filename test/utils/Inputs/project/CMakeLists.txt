# From 3.28 on, CMake scans such a project's sources for modules.
cmake_minimum_required(VERSION 3.20...3.31)
project(queue CXX)
set(CMAKE_CXX_STANDARD 20)
add_executable(queue queue.cpp)

# From the lowest layer up. Engine.h describes the layers.
set(modules
  Support
  Json Options Stall
  Setup
  EventLog ForkedRead
  Run
  Report Worker
  Actors Crash
  Checks
  Schedule Workload
  Interleavings StepsText)

set(files ../include/tmunit/stm.h Engine.h Unsynchronized.h)
foreach(module ${modules})
  list(APPEND files ${module}.h ${module}.c)
endforeach()
list(APPEND files Main.c)

add_library(tmunit-engine STATIC ${files})
set_target_properties(tmunit-engine PROPERTIES C_STANDARD 11)
target_compile_definitions(tmunit-engine PRIVATE _GNU_SOURCE)
target_include_directories(tmunit-engine PUBLIC ../include ${PROJECT_SOURCE_DIR})

# `tmunit emit-c` copies these files, in this order, into each program.
list(TRANSFORM files PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set_property(GLOBAL PROPERTY TMUNIT_ENGINE_FILES ${files})

# What the debugging module shares with the runtime.
set(lock_view_sources
  ${CMAKE_CURRENT_LIST_DIR}/Analysis.cpp
  ${CMAKE_CURRENT_LIST_DIR}/Capture.cpp
  ${CMAKE_CURRENT_LIST_DIR}/Containers.cpp
  ${CMAKE_CURRENT_LIST_DIR}/HierarchyViews.cpp
  ${CMAKE_CURRENT_LIST_DIR}/JsonView.cpp
  ${CMAKE_CURRENT_LIST_DIR}/Output.cpp
  ${CMAKE_CURRENT_LIST_DIR}/ThreadViews.cpp)

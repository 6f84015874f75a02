# Embeds the page's files in the command, as strings in PageFiles.inc. The scripts
# are joined into one in this order, so Main.js must be last.
set(markup Page.html)
set(styles Theme.css Page.css Charts.css)
set(scripts
  Dom.js
  Format.js
  Profile.js
  Table.js
  Summary.js
  Findings.js
  Blocks.js
  Conflicts.js
  Variables.js
  Timeline.js
  Source.js
  Locks.js
  Main.js)

set(embedded ${CMAKE_CURRENT_BINARY_DIR}/PageFiles.inc)
add_custom_command(OUTPUT ${embedded}
  COMMAND ${CMAKE_COMMAND} -DOutput=${embedded} -DMarkup=${markup}
    "-DStyle=${styles}" "-DScript=${scripts}" -P Embed.cmake
  DEPENDS Embed.cmake ${markup} ${styles} ${scripts}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  COMMENT "Embedding the profile's page"
  VERBATIM)

add_library(tmdb_page STATIC ../Html.cpp ${embedded})
target_include_directories(tmdb_page PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(tmdb_page PRIVATE tmdb_tool_llvm)

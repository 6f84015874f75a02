# tmdb_add_explore_test, which runs `tmdb explore` as a project's CTest test.

cmake_policy(VERSION 3.20)

# Stops unless the caller's arg_<keyword> is a whole number that math() can add.
function(_tmdb_check_number keyword least)
  set(value "${arg_${keyword}}")
  string(LENGTH "${value}" digits)
  if(NOT value MATCHES "^(0|[1-9][0-9]*)$" OR digits GREATER 18 OR value LESS least)
    message(FATAL_ERROR "${where}: ${keyword} takes a number from ${least} "
      "with at most 18 digits, not '${value}'")
  endif()
endfunction()

function(tmdb_add_explore_test)
  set(where tmdb_add_explore_test)
  set(single NAME RUNS SHARDS SEED WORKING_DIRECTORY TEST_LIST)
  set(keywords ${single} COMMAND OPTIONS EXHAUSTIVE)
  foreach(keyword IN LISTS keywords)
    unset(arg_${keyword})
  endforeach()

  # A CMake list would split or join words that have semicolons or brackets, and
  # drop empty ones. So COMMAND and OPTIONS are kept as code that names each
  # word's variable.
  set(given "")
  set(keyword "")
  set(index 0)
  while(index LESS ARGC)
    set(word "${ARGV${index}}")
    if(word IN_LIST keywords)
      if(word IN_LIST given)
        message(FATAL_ERROR "${where}: ${word} is given twice")
      endif()
      set(keyword ${word})
      list(APPEND given ${word})
    elseif(keyword STREQUAL "OPTIONS" AND word MATCHES "^(-o|--runs|--seed|--exhaustive|--)(=|$)")
      message(FATAL_ERROR "${where}: OPTIONS may not hold '${word}', which this function "
        "sets; use RUNS, SEED or EXHAUSTIVE")
    elseif(keyword STREQUAL "COMMAND" AND NOT DEFINED arg_COMMAND)
      set(program "${word}")
      set(arg_COMMAND [["${program}"]])
    elseif(keyword MATCHES "^(COMMAND|OPTIONS)$")
      # The empty expression keeps add_test from taking the word for a keyword.
      string(APPEND arg_${keyword} " \"$<0:>\${ARGV${index}}\"")
    elseif(keyword IN_LIST single AND NOT DEFINED arg_${keyword})
      set(arg_${keyword} "${word}")
    else()
      message(FATAL_ERROR "${where}: unexpected argument '${word}'")
    endif()
    math(EXPR index "${index} + 1")
  endwhile()

  foreach(keyword IN LISTS single ITEMS COMMAND)
    if("${arg_${keyword}}" STREQUAL "" AND
       (keyword IN_LIST given OR keyword MATCHES "^(NAME|COMMAND)$"))
      message(FATAL_ERROR "${where}: ${keyword} needs a value")
    endif()
  endforeach()
  # It is also the name of a file.
  if(NOT arg_NAME MATCHES "^[A-Za-z0-9_.:+-]+$")
    message(FATAL_ERROR "${where}: NAME may hold letters, digits and _.:+-, "
      "but is '${arg_NAME}'")
  endif()
  string(APPEND where "(${arg_NAME})")
  if("EXHAUSTIVE" IN_LIST given AND ("SHARDS" IN_LIST given OR "SEED" IN_LIST given))
    message(FATAL_ERROR "${where}: EXHAUSTIVE uses no seeds, so it takes no SEED or SHARDS")
  endif()

  if(NOT DEFINED arg_RUNS)
    set(arg_RUNS 1000)
  endif()
  foreach(keyword SHARDS SEED)
    if(NOT DEFINED arg_${keyword})
      set(arg_${keyword} 1)
    endif()
  endforeach()
  if(NOT DEFINED arg_WORKING_DIRECTORY)
    set(arg_WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  endif()
  _tmdb_check_number(RUNS 1)
  _tmdb_check_number(SHARDS 1)
  _tmdb_check_number(SEED 0)
  if(arg_SHARDS GREATER arg_RUNS)
    message(FATAL_ERROR "${where}: ${arg_RUNS} RUNS are too few for ${arg_SHARDS} SHARDS")
  endif()

  if(TARGET "${program}")
    get_target_property(type "${program}" TYPE)
    if(NOT type STREQUAL "EXECUTABLE")
      message(FATAL_ERROR "${where}: the target '${program}' is not an executable")
    endif()
    set(program "$<TARGET_FILE:${program}>")
  endif()
  if(NOT TARGET tmdb::tool)
    message(FATAL_ERROR "${where}: there is no tmdb command. Call find_package(tmdb) in this "
      "folder or above.")
  endif()
  # A fetched tmdb builds its command only for a project that needs it.
  if(NOT TARGET tmdb_for_tests)
    add_custom_target(tmdb_for_tests ALL)
    add_dependencies(tmdb_for_tests tmdb::tool)
  endif()

  # With a fixed date, a seed means the same run on every machine and every day.
  set(start_of_2026 1767225600)
  # CTest hides the output of a test that passes, so a search that fell short
  # must fail to be noticed.
  set(shortfalls
    "tmdb: warning: the program has no trace probes"
    "tmdb: warning: the program ran only one thread"
    "The search was cut short")

  set(tests "")
  set(seed ${arg_SEED})
  set(left ${arg_RUNS})
  foreach(shard RANGE 1 ${arg_SHARDS})
    math(EXPR runs "${left} / (${arg_SHARDS} - ${shard} + 1)")
    if(NOT "EXHAUSTIVE" IN_LIST given)
      set(search --seed ${seed} --runs ${runs})
    elseif("RUNS" IN_LIST given)
      set(search --exhaustive --runs ${runs})
    else()
      set(search --exhaustive)
    endif()
    set(test ${arg_NAME})
    if(arg_SHARDS GREATER 1)
      string(APPEND test .${shard})
    endif()
    cmake_language(EVAL CODE [[
      add_test(NAME ${test} WORKING_DIRECTORY "${arg_WORKING_DIRECTORY}"
        COMMAND tmdb::tool explore ${search} --epoch ${start_of_2026}
                -o "${CMAKE_CURRENT_BINARY_DIR}/${test}.schedule"]]
      "${arg_OPTIONS} -- ${arg_COMMAND})")
    list(APPEND tests ${test})
    math(EXPR seed "${seed} + ${runs}")
    math(EXPR left "${left} - ${runs}")
  endforeach()
  set_tests_properties(${tests} PROPERTIES
    LABELS tmdb-explore
    FAIL_REGULAR_EXPRESSION "${shortfalls}")
  if(DEFINED arg_TEST_LIST)
    set(${arg_TEST_LIST} ${tests} PARENT_SCOPE)
  endif()
endfunction()

# Writes to Output a C++ string that holds the text of all Files, without the
# lines in which they include each other.

set(code "static constexpr char EngineText[] = R\"engine(")
foreach(name ${Files})
  file(READ ${name} text)
  string(REGEX REPLACE "#include \"[^\n]*\n+" "" text "${text}")
  string(APPEND code "\n${text}")
endforeach()
file(WRITE ${Output} "${code})engine\";\n")

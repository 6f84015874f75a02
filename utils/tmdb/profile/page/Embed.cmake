# Writes Output: a C++ string for each of Markup, Style and Script, which are
# lists of files. Reading them drops carriage returns. That matters because a
# browser drops them too, before it checks the hashes in the page's policy.

set(code "")
foreach(part Markup Style Script)
  string(APPEND code "constexpr StringLiteral Page${part} = R\"page(")
  foreach(name ${${part}})
    file(READ ${name} text)
    string(APPEND code "${text}")
  endforeach()
  string(APPEND code ")page\";\n")
endforeach()
file(WRITE ${Output} "${code}")

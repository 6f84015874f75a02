/* Prints strings as JSON. A generated program has no library for that. */
#ifndef TMUNIT_ENGINE_JSON_H
#define TMUNIT_ENGINE_JSON_H

#include <stdio.h>

/* Prints a quoted string, or `null` for a null pointer. A byte that is not part
 * of a UTF-8 sequence is escaped, as the character with the same number. */
void printJsonString(FILE *Out, const char *Text);
/* Prints `"Name": "Text", `, with the comma, so another field must follow. */
void printJsonField(FILE *Out, const char *Name, const char *Text);

#endif

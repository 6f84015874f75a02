#include "Json.h"

/* The length of the multibyte UTF-8 sequence at Bytes, or 0 if there is none.
 */
static size_t sequenceLength(const unsigned char *Bytes) {
  if (*Bytes < 0xc2 || *Bytes > 0xf4)
    return 0;
  const size_t Length = 2U + (*Bytes >= 0xe0) + (*Bytes >= 0xf0);
  for (size_t I = 1; I < Length; ++I)
    if ((Bytes[I] & 0xc0) != 0x80)
      return 0;
  return Length;
}

void printJsonString(FILE *Out, const char *Text) {
  if (!Text) {
    fputs("null", Out);
    return;
  }
  fputc('"', Out);
  for (const unsigned char *Next = (const unsigned char *)Text; *Next;) {
    const size_t Length = sequenceLength(Next);
    if (Length)
      fwrite(Next, 1, Length, Out);
    else if (*Next == '"' || *Next == '\\')
      fprintf(Out, "\\%c", *Next);
    else if (*Next < ' ' || *Next > '~')
      fprintf(Out, "\\u%04x", *Next);
    else
      fputc(*Next, Out);
    Next += Length ? Length : 1;
  }
  fputc('"', Out);
}

void printJsonField(FILE *Out, const char *Name, const char *Text) {
  fprintf(Out, "\"%s\": ", Name);
  printJsonString(Out, Text);
  fputs(", ", Out);
}

// An input that no recording has: a letter from the file `choice`, read before
// tmdb's runtime starts.
#ifndef TMDB_TEST_RECORD_CHOICE_H
#define TMDB_TEST_RECORD_CHOICE_H

#include <fcntl.h>
#include <unistd.h>

static char Choice;

static void readChoice(void) {
  if (read(open("choice", O_RDONLY), &Choice, 1) != 1)
    Choice = 0;
}

__attribute__((section(".preinit_array"),
               used)) static void (*ReadsChoice)(void) = readChoice;

#endif

// A retry with a deadline ends at a change or at the deadline, never before.
// RUN: %tmdb_cc -O2 %s -o %t
// RUN: %t && %each_variant %t
#include "Inputs/Deadlines.h"

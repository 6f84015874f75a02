// The clock and the table of ownership records.
#include "core/state/Orecs.h"

constinit tmdb::OrecStorage tmdb::SharedRecords = {};

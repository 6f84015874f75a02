// The table of operations that tests fill in.

#include "FakeRdm.h"

struct tm_db_rdm FakeRdm;

// An RDM whose operations a test may change at any time.
#ifndef TMDB_TEST_UNIT_RDM_FAKERDM_H
#define TMDB_TEST_UNIT_RDM_FAKERDM_H

#include "tm_db/rdm.h"

// rdm.h declares the symbol constant, so it needs another name here.
extern struct tm_db_rdm FakeRdm __asm__("tm_db_rdm");

#endif

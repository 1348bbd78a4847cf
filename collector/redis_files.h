/* The private Redis's files in the state folder. */
#ifndef COLLECTOR_REDIS_FILES_H
#define COLLECTOR_REDIS_FILES_H

#include "base/error.h"

/*
 * Returns a descriptor for the next server to inherit, which keeps the files its own for as long as
 * it or a child of it lives. -1 while an earlier server has them.
 */
int redis_files_claim(const char *folder, const char *socket_path, struct error *error);

/* Makes claimed files fit to start on, after a crash or a release that kept only a snapshot. */
bool redis_files_prepare(const char *folder, struct error *error);

#endif

/* Gives up for good what a daemon does not need. */
#ifndef BASE_PRIVILEGES_H
#define BASE_PRIVILEGES_H

#include <linux/capability.h>
#include <stdint.h>

#include "base/error.h"

#define CAPABILITY(number) (UINT64_C(1) << (number))

/*
 * Becomes `user`, unless that is NULL, and keeps only those of the capabilities in `kept` that the
 * process has. No program that it runs gets any back. Capabilities belong to a thread, so call this
 * before any starts. It logs what is left.
 */
bool privileges_drop(const char *user, uint64_t kept, struct error *error);

/* Fails if there is no such user. Takes NULL. */
bool privileges_check_user(const char *user, struct error *error);

#endif

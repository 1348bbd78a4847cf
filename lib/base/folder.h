/* State folders that one process owns at a time. */
#ifndef BASE_FOLDER_H
#define BASE_FOLDER_H

#include <stdbool.h>
#include <sys/types.h>

#include "base/error.h"

/* Like mkdir -p; new folders are private to the user. */
bool folder_create(const char *path, struct error *error);

/* Returns a descriptor that holds the folder until it is closed or the process ends, or -1. */
int folder_lock(const char *path, struct error *error);

/* The process that holds the folder, or 0. The kernel answers, so the id is never stale. */
pid_t folder_holder(const char *path);

/* systemd's choice, else the XDG one. `user` is the one to change to, or NULL; the variables that
 * tell of a home are then not theirs. The caller frees it. */
char *default_state_folder(const char *user);

#endif

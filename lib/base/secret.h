/* Passwords and tokens. They come from files, so that no process list or log ever has them. */
#ifndef BASE_SECRET_H
#define BASE_SECRET_H

#include "base/error.h"

#define MOST_SECRET_BYTES 1024

/* Empty for none. */
struct secret {
    char text[MOST_SECRET_BYTES + 1];
};

/* Takes the file's first line, without outer spaces. No error quotes it. */
bool secret_read(const char *path, struct secret *secret, struct error *error);

/* Logs a warning if every user of the machine can read the file. */
void secret_check_mode(const char *path);

#endif

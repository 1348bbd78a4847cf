/* Kernel settings under /proc, in the namespaces that this process is in. */
#ifndef LABEL_SETTINGS_H
#define LABEL_SETTINGS_H

#include "base/error.h"

/* The format gives the file's path. */
bool write_setting(const char *value, struct error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif

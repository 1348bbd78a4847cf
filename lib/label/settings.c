#include "label/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool write_setting(const char *value, struct error *error, const char *format, ...)
{
    char path[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    bool ok = (fd >= 0 && write(fd, value, strlen(value)) >= 0) ||
              FAIL(error, "cannot set %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return ok;
}

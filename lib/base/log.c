#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/text.h"

__attribute__((format(printf, 2, 0))) static void emit(const char *level, const char *format,
                                                       va_list arguments)
{
    char line[2048];
    vsnprintf(line, sizeof line, format, arguments);
    text_mask_controls(line);
    fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, level, line);
}

void log_info(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit("", format, arguments);
    va_end(arguments);
}

void log_warning(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit("warning: ", format, arguments);
    va_end(arguments);
}

void log_error(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit("error: ", format, arguments);
    va_end(arguments);
}

void log_fatal(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit("fatal: ", format, arguments);
    va_end(arguments);
    _Exit(2);
}

bool log_limit_allows(struct log_limit *limit)
{
    int64_t now = monotonic_ns();
    if (now < limit->next_ns)
        return false;
    limit->next_ns = now + 10 * SECOND;
    return true;
}

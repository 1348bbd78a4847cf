/* One line per message on standard error. Control characters never reach the terminal. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include <stdbool.h>
#include <stdint.h>

#define LOG_FORMAT __attribute__((format(printf, 1, 2)))

void log_info(const char *format, ...) LOG_FORMAT;
void log_warning(const char *format, ...) LOG_FORMAT;
void log_error(const char *format, ...) LOG_FORMAT;
_Noreturn void log_fatal(const char *format, ...) LOG_FORMAT;

/* For messages that a peer or a lasting failure could repeat without end. Starts zeroed. */
struct log_limit {
    int64_t next_ns;
};

/* True at most once in ten seconds. */
bool log_limit_allows(struct log_limit *limit);

#endif

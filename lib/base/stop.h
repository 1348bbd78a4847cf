/* Turns SIGINT and SIGTERM into a flag that long loops poll. */
#ifndef BASE_STOP_H
#define BASE_STOP_H

#include <stdbool.h>

/* Also ignores SIGPIPE, so that a closed connection is an error return. */
void stop_on_signals(void);

void stop_request(void);
bool stop_requested(void);

/* Likewise for SIGHUP. The second is true once for each time that it has come. */
void reload_on_hangup(void);
bool reload_take_request(void);

#endif

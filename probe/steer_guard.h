/* Sees that one process steers a network namespace, and that nothing of it outlasts it. */
#ifndef PROBE_STEER_GUARD_H
#define PROBE_STEER_GUARD_H

#include <sys/types.h>

#include "base/error.h"

struct steer_guard {
    int lock, lifeline;
    pid_t child;
};

/*
 * Takes the lock, removes what an earlier run left, and forks a child that does so again when this
 * process ends, however it does. Call it before any thread starts.
 */
bool steer_guard_start(struct steer_guard *guard, struct error *error);

/* After a good start: removes the routes and the eBPF program, and waits for the child. */
bool steer_guard_end(struct steer_guard *guard, struct error *error);

/* Removes them now. It fails while another process steers. */
bool steer_clean(struct error *error);

#endif

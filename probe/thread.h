/* Threads that leave all signals to the main one. */
#ifndef PROBE_THREAD_H
#define PROBE_THREAD_H

#include <pthread.h>

/* Failure ends the process, as running out of memory does. */
pthread_t thread_start(void *(*run)(void *), void *context);

#endif

#include "probe/thread.h"

#include <signal.h>
#include <string.h>

#include "base/log.h"

pthread_t thread_start(void *(*run)(void *), void *context)
{
    pthread_t thread;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int cause = pthread_create(&thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause)
        log_fatal("cannot start a thread: %s", strerror(cause));
    return thread;
}

#include "base/stop.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

static atomic_bool requested, wants_reload;

static void on_signal(int number)
{
    (void)number;
    requested = true;
}

void stop_on_signals(void)
{
    struct sigaction action = {.sa_handler = on_signal};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

void stop_request(void)
{
    requested = true;
}

bool stop_requested(void)
{
    return requested;
}

static void on_hangup(int number)
{
    (void)number;
    wants_reload = true;
}

void reload_on_hangup(void)
{
    sigaction(SIGHUP, &(struct sigaction){.sa_handler = on_hangup, .sa_flags = SA_RESTART}, NULL);
}

bool reload_take_request(void)
{
    return atomic_exchange(&wants_reload, false);
}

#include "probe/agent.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/stop.h"
#include "probe/liaison.h"

#define OWN_MAPPING_BYTES (128 << 10)

struct agent {
    struct bulletin bulletin;
    struct workplace workplace;
    struct spool *spool;
    int report_log;
    struct crew *crew;
    struct liaison *liaison;
};

/* A poll that is being held must not hold up a report. */
struct clients {
    struct client *polling, *posting;
};

static bool open_clients(const struct client_settings *settings, struct clients *clients,
                         struct error *error)
{
    clients->polling = client_open(settings, error);
    clients->posting = clients->polling ? client_open(settings, error) : NULL;
    if (!clients->posting)
        client_close(clients->polling);
    return clients->posting != NULL;
}

static bool open_spool(struct agent *agent, const struct agent_settings *settings,
                       struct error *error)
{
    struct error cause;
    agent->spool = spool_open(settings->spool_folder, settings->spool_bytes, &cause);
    if (agent->spool)
        return true;
    if (settings->needs_spool_folder)
        return FAIL(error, "--spool-dir: %s", cause.message);
    log_warning("%s; reports wait in memory only, and go with this process (see --spool-dir)",
                cause.message);
    agent->spool = spool_open(NULL, 0, error);
    return true;
}

static bool open_report_log(struct agent *agent, const char *path, struct error *error)
{
    agent->report_log = path ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644) : -1;
    return !path || agent->report_log >= 0 ||
           FAIL(error, "--report-log: cannot write %s: %s", path, strerror(errno));
}

static void agent_free(struct agent *agent)
{
    spool_close(agent->spool);
    if (agent->report_log >= 0)
        close(agent->report_log);
    bulletin_free(&agent->bulletin);
    free(agent);
}

struct agent *agent_start(const struct agent_settings *settings, struct error *error)
{
    /* Threads and their engines come and go with the plans; glibc would keep the memory of each. */
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);

    struct clients clients;
    if (!open_clients(&settings->connecting, &clients, error))
        return NULL;
    struct agent *agent = xcalloc(1, sizeof *agent);
    bulletin_init(&agent->bulletin);
    agent->workplace.agent = settings->name;
    agent->workplace.bulletin = &agent->bulletin;
    if (open_report_log(agent, settings->report_log, error) && open_spool(agent, settings, error))
        agent->crew = crew_start(&agent->workplace, &settings->crew, error);
    if (!agent->crew) {
        client_close(clients.polling);
        client_close(clients.posting);
        agent_free(agent);
        return NULL;
    }
    agent->workplace.courier =
        courier_start(clients.posting, agent->spool, agent->report_log, &agent->bulletin);
    agent->liaison = liaison_start(settings->name, clients.polling, &agent->bulletin, agent->crew);
    return agent;
}

bool agent_await_signal(struct agent *agent)
{
    for (; !stop_requested(); sleep_until(monotonic_ns() + CREW_TICK)) {
        if (reload_take_request())
            return true;
        crew_tend(agent->crew);
    }
    return false;
}

bool agent_reconfigure(struct agent *agent, const struct agent_settings *settings,
                       struct error *error)
{
    struct clients clients;
    if (!open_clients(&settings->connecting, &clients, error))
        return false;
    liaison_change_client(agent->liaison, clients.polling);
    courier_change_client(agent->workplace.courier, clients.posting);
    crew_reconfigure(agent->crew, &settings->crew);
    return true;
}

bool agent_end(struct agent *agent, struct error *error)
{
    stop_request();
    bool ok = liaison_end(agent->liaison, error);
    crew_end(agent->crew);
    courier_end(agent->workplace.courier);
    agent_free(agent);
    return ok;
}

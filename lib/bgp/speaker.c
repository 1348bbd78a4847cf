#include "bgp/speaker.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "bgp/session.h"

static void on_caller(evutil_socket_t listener, short events, void *context)
{
    (void)events;
    struct speaker *speaker = context;
    struct error error;
    size_t peer;
    int fd = transport_accept(listener, speaker->config, &peer, &error);
    if (fd >= 0)
        session_accept(&speaker->peers[peer], fd);
    else if (log_limit_allows(&speaker->stranger_log))
        log_warning("%s", error.message);
}

static bool has_peers_in(const struct speaker_config *config, int family)
{
    for (size_t i = 0; i < config->peer_count; i++)
        if (config->peers[i].address.family == family)
            return true;
    return false;
}

static bool start_listening(struct speaker *speaker, struct error *error)
{
    static const int families[] = {AF_INET, AF_INET6};
    const struct speaker_config *config = speaker->config;
    for (size_t i = 0; i < COUNT_OF(families); i++) {
        if (config->listen_address.family ? config->listen_address.family != families[i]
                                          : !has_peers_in(config, families[i]))
            continue;
        int fd = transport_listen(config, families[i], error);
        if (fd < 0)
            return false;
        speaker->listeners[i] =
            allocated(event_new(speaker->loop, fd, EV_READ | EV_PERSIST, on_caller, speaker));
        event_add(speaker->listeners[i], NULL);
    }
    return true;
}

bool speaker_start(struct speaker *speaker, struct error *error)
{
    const struct speaker_config *config = speaker->config;
    if (config->listens && !start_listening(speaker, error))
        return false;
    speaker->peers = xcalloc(config->peer_count, sizeof *speaker->peers);
    for (size_t i = 0; i < config->peer_count; i++) {
        speaker->peers[i].config = &config->peers[i];
        speaker->peers[i].speaker = speaker;
        session_init(&speaker->peers[i]);
        session_connect(&speaker->peers[i]);
    }
    return true;
}

void speaker_stop(struct speaker *speaker)
{
    for (size_t i = 0; speaker->peers && i < speaker->config->peer_count; i++) {
        session_end(&speaker->peers[i], &(struct notice){.code = SHUTTING_DOWN});
        event_free(speaker->peers[i].retry);
    }
    for (size_t i = 0; i < COUNT_OF(speaker->listeners); i++) {
        if (speaker->listeners[i]) {
            int fd = event_get_fd(speaker->listeners[i]);
            event_free(speaker->listeners[i]);
            close(fd);
        }
    }
    free(speaker->peers);
    update_free(&speaker->update);
}

void speaker_interface_changed(struct speaker *speaker, uint32_t interface, bool is_up)
{
    for (size_t i = 0; i < speaker->config->peer_count; i++) {
        struct peer *peer = &speaker->peers[i];
        const char *name = peer->config->interface;
        if ((*name ? if_nametoindex(name) : peer->local.interface) != interface)
            continue;
        if (is_up)
            session_connect(peer);
        else
            session_end(peer, &(struct notice){.cause = "its interface is down"});
    }
}

const char *peer_state_name(enum peer_state state)
{
    static const char *const names[] = {"idle",      "active",       "connect",
                                        "open-sent", "open-confirm", "established"};
    return names[state];
}

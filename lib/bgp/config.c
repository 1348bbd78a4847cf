#include "bgp/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"

struct peer_config *config_add_peer(struct speaker_config *config)
{
    config->peers = array_reserve(config->peers, &config->peer_capacity, config->peer_count + 1,
                                  sizeof *config->peers);
    config->peers[config->peer_count] = (struct peer_config){
        .port = BGP_PORT,
        .hold_ns = 90 * SECOND,
        .retry_ns = 5 * SECOND,
        .families = PREFIX_FAMILIES,
        .aigp_cost = 1,
    };
    return &config->peers[config->peer_count++];
}

/* Unlike endpoint_parse, it takes a bare IPv6 address. */
static bool split_port(const char *text, struct endpoint *endpoint, struct error *error)
{
    if (*text == '[' || strchr(text, ':') == strrchr(text, ':'))
        return endpoint_parse(text, endpoint, error);
    snprintf(endpoint->host, sizeof endpoint->host, "%s", text);
    return true;
}

bool peer_parse_address(const char *text, struct peer_config *peer, struct error *error)
{
    struct endpoint endpoint = {.port = peer->port};
    if (!split_port(text, &endpoint, error))
        return false;
    char *interface = strchr(endpoint.host, '%');
    if (interface) {
        *interface++ = '\0';
        if (!*interface || strlen(interface) >= sizeof peer->interface)
            return FAIL(error, "\"%s\" is no name of an interface", interface);
        snprintf(peer->interface, sizeof peer->interface, "%s", interface);
    }
    peer->port = endpoint.port;
    snprintf(peer->name, sizeof peer->name, "%s", text);
    return address_parse(endpoint.host, AF_UNSPEC, &peer->address, error) &&
           (peer->port || FAIL(error, "a peer's port cannot be 0")) &&
           (interface || !address_is_link_local(&peer->address) ||
            FAIL(error, "a link-local address needs its interface, as in %s%%eth0", endpoint.host));
}

bool config_check_peer(const struct speaker_config *config, struct error *error)
{
    const struct peer_config *newest = &config->peers[config->peer_count - 1];
    for (const struct peer_config *peer = config->peers; peer < newest; peer++)
        if (address_equal(&peer->address, &newest->address) && peer->port == newest->port &&
            !strcmp(peer->interface, newest->interface))
            return FAIL(error, "%s is a peer already", address_format(&peer->address).text);
    return true;
}

bool config_parse_listen(const char *text, struct speaker_config *config, struct error *error)
{
    struct endpoint endpoint = {.port = BGP_PORT};
    if (!split_port(text, &endpoint, error))
        return false;
    config->listens = true;
    config->listen_port = endpoint.port;
    bool is_all = !strcmp(endpoint.host, "::") || !strcmp(endpoint.host, "0.0.0.0");
    config->listen_address = (struct address){*endpoint.host == '0' ? AF_INET : AF_UNSPEC};
    return is_all || address_parse(endpoint.host, AF_UNSPEC, &config->listen_address, error);
}

void speaker_config_free(struct speaker_config *config)
{
    for (size_t i = 0; i < config->peer_count; i++) {
        free(config->peers[i].import.rules);
        free(config->peers[i].export.rules);
    }
    free(config->peers);
    free(config->internal.items);
    free(config->site.prefixes.items);
    free(config->networks);
    *config = (struct speaker_config){0};
}

#include "collector/server_settings.h"

#include <netdb.h>
#include <openssl/ssl.h>
#include <string.h>

#include "base/clock.h"

struct server_settings server_settings_default(void)
{
    return (struct server_settings){.listen = {"127.0.0.1", 8670},
                                    .most_connections = 10000,
                                    .request_timeout_ns = 10 * SECOND,
                                    .idle_timeout_ns = 120 * SECOND};
}

struct server_settings server_settings_share(const struct server_settings *settings)
{
    if (settings->tls)
        SSL_CTX_up_ref(settings->tls);
    tokens_share(settings->tokens);
    return *settings;
}

void server_settings_free(struct server_settings *settings)
{
    SSL_CTX_free(settings->tls);
    tokens_free(settings->tokens);
    settings->tls = NULL;
    settings->tokens = NULL;
}

bool server_settings_resolve(const struct server_settings *settings, struct socket_address *address,
                             struct error *error)
{
    const struct endpoint *listen = &settings->listen;
    char port[8];
    snprintf(port, sizeof port, "%u", listen->port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
    int outcome = getaddrinfo(listen->host, port, &hints, &found);
    if (outcome != 0)
        return FAIL(error, "cannot listen on %s port %s: %s", listen->host, port,
                    gai_strerror(outcome));
    const struct addrinfo *chosen = found;
    for (const struct addrinfo *other = found->ai_next; other; other = other->ai_next)
        if (chosen->ai_family != AF_INET && other->ai_family == AF_INET)
            chosen = other;
    *address = (struct socket_address){.length = chosen->ai_addrlen};
    memcpy(&address->ipv6, chosen->ai_addr, chosen->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

bool server_settings_allow(const struct server_settings *settings, const struct address *address,
                           struct error *error)
{
    if (address_is_loopback(address) || settings->is_insecure ||
        (settings->tls && settings->tokens))
        return true;
    return FAIL(error,
                "%s is not a loopback address, so the API needs TLS and tokens: add %s%s%s; or add "
                "--insecure if all who can reach it are trusted",
                address_format(address).text, settings->tls ? "" : "--tls-cert FILE --tls-key FILE",
                settings->tls || settings->tokens ? "" : " and ",
                settings->tokens ? "" : "--tokens FILE (see spinewalk-token(1))");
}

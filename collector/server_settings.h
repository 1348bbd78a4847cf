/* How the collector serves HTTP, and whether that is safe on a given address. */
#ifndef COLLECTOR_SERVER_SETTINGS_H
#define COLLECTOR_SERVER_SETTINGS_H

#include <openssl/types.h>

#include "base/address.h"
#include "collector/tokens.h"

struct server_settings {
    struct endpoint listen;
    SSL_CTX *tls;          /* or NULL; owned */
    struct tokens *tokens; /* or NULL; owned */
    bool is_insecure;      /* may do without those two off loopback */
    uint32_t most_connections;
    uint32_t request_rate; /* a second, for each caller; 0 for no limit */
    int64_t request_timeout_ns, idle_timeout_ns;
};

/* Plain HTTP on 127.0.0.1:8670, with no limit on the rate. */
struct server_settings server_settings_default(void);

/* A copy with its own references. */
struct server_settings server_settings_share(const struct server_settings *settings);
void server_settings_free(struct server_settings *settings);

/* The one address to listen on. Of a name's addresses, IPv4 comes first. */
bool server_settings_resolve(const struct server_settings *settings, struct socket_address *address,
                             struct error *error);

/* Fails off loopback, unless there are both TLS and tokens or the settings are insecure. */
bool server_settings_allow(const struct server_settings *settings, const struct address *address,
                           struct error *error);

#endif

#include "cli/serving.h"

#include "base/clock.h"
#include "collector/tls.h"

#define DEFAULT_REQUEST_RATE 200
#define MOST_REQUEST_RATE 1000000
#define MOST_CONNECTIONS 1000000

const struct option_spec SERVING_FLAGS[] = {
    {"listen", "ADDRESS:PORT", "where to serve the API (127.0.0.1:8670)"},
    {"tls-cert", "FILE", "serve HTTPS with this PEM certificate and its chain"},
    {"tls-key", "FILE", "the certificate's PEM key, not encrypted"},
    {"tokens", "FILE", "who may call the API, and in which role"},
    {"insecure", NULL, "serve off loopback even without TLS and tokens"},
    {"max-connections", "N", "the most open connections (10000)"},
    {"request-rate", "N", "the most requests a second from a caller; 0 is any (200)"},
    {"request-timeout", "TIME", "how long a request may take to arrive (10s)"},
    {"idle-timeout", "TIME", "how long an unused connection stays open (2m)"},
    {0},
};

static bool read_files(const struct options *options, struct server_settings *settings,
                       struct error *error)
{
    const char *certificate = option_text(options, "tls-cert");
    const char *key = option_text(options, "tls-key"), *tokens = option_text(options, "tokens");
    if (!certificate != !key)
        return FAIL(error, "give both --tls-cert and --tls-key, or neither");
    if (certificate) {
        settings->tls = tls_load(certificate, key, error);
        if (!settings->tls)
            return false;
    }
    settings->tokens = tokens ? tokens_read(tokens, error) : NULL;
    return !tokens || settings->tokens;
}

static bool read_limits(const struct options *options, const struct address *address,
                        struct server_settings *settings, struct error *error)
{
    /* Without tokens, all callers on loopback would count as one. */
    if (settings->tokens || !address_is_loopback(address))
        settings->request_rate = DEFAULT_REQUEST_RATE;
    return option_whole(options, "max-connections", 1, MOST_CONNECTIONS,
                        &settings->most_connections, error) &&
           option_whole(options, "request-rate", 0, MOST_REQUEST_RATE, &settings->request_rate,
                        error) &&
           option_duration(options, "request-timeout", 100 * MILLISECOND, 10 * MINUTE,
                           &settings->request_timeout_ns, error) &&
           option_duration(options, "idle-timeout", 100 * MILLISECOND, HOUR,
                           &settings->idle_timeout_ns, error);
}

bool read_serving_flags(const struct options *options, struct server_settings *settings,
                        struct error *error)
{
    *settings = server_settings_default();
    settings->is_insecure = option_given(options, "insecure");
    const char *listen = option_text(options, "listen");
    struct socket_address place;
    if ((listen && !endpoint_parse(listen, &settings->listen, error)) ||
        !server_settings_resolve(settings, &place, error))
        return option_fail(options, "listen", error);
    struct address address = address_from_socket(&place.any);
    bool ok =
        read_files(options, settings, error) && read_limits(options, &address, settings, error) &&
        (server_settings_allow(settings, &address, error) || option_fail(options, "listen", error));
    if (!ok)
        server_settings_free(settings);
    return ok;
}

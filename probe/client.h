/* An HTTP client for the collectors' API, over kept connections. For one thread at a time. */
#ifndef PROBE_CLIENT_H
#define PROBE_CLIENT_H

#include <jansson.h>

#include "base/buffer.h"
#include "base/secret.h"

struct client_settings {
    char **urls; /* each a collector's root, such as http://127.0.0.1:8670 */
    size_t url_count;
    struct secret token;
    char *ca_file; /* in place of the system's authorities; or NULL */
};

void client_settings_free(struct client_settings *settings);

struct request {
    const char *method; /* NULL for GET, or with a body for POST */
    const char *path;
    const char *const *query; /* NULL, or names and values in turn up to a NULL */
    const struct buffer *body;
    const char *content_type; /* NULL for application/octet-stream */
    int64_t timeout_ns;       /* for each collector that is tried; 0 for 20 s */
};

struct response {
    long status;
    json_t *body; /* the caller releases it */
};

struct client;

/* Checks the settings and copies what it needs. It does not connect yet. */
struct client *client_open(const struct client_settings *settings, struct error *error);
void client_close(struct client *client);

/*
 * Asks the collector that last worked, and on no answer or a 5xx each of the others in turn.
 * True if an answer in JSON came; unless its status is 2xx, `error` has the collector's words.
 */
bool client_request(struct client *client, const struct request *request, struct response *response,
                    struct error *error);

#endif

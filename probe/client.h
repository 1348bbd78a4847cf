/* An HTTP client for the collector's API, over one kept connection. */
#ifndef PROBE_CLIENT_H
#define PROBE_CLIENT_H

#include <jansson.h>

#include "base/buffer.h"
#include "base/error.h"

struct client;

struct response {
    long status;
    json_t *body; /* the caller releases it */
};

/* `url` is the collector's root, such as http://127.0.0.1:8670. */
struct client *client_open(const char *url, struct error *error);
void client_close(struct client *client);

/*
 * `query` is NULL, or names and values in turn up to a NULL. With `upload` it is a POST.
 * True if an answer in JSON came; unless its status is 2xx, `error` has the collector's words.
 */
bool client_request(struct client *client, const char *path, const char *const *query,
                    const struct buffer *upload, struct response *response, struct error *error);

#endif

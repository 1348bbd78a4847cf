#include "probe/client.h"

#include <curl/curl.h>
#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/stop.h"

#define CONNECT_TIMEOUT_MS 3000L
#define REQUEST_TIMEOUT_MS 20000L
#define MOST_RESPONSE_BYTES ((size_t)256 << 20)

struct client {
    char *url;
    CURL *curl;
    struct curl_slist *headers;
};

static size_t take_bytes(char *bytes, size_t size, size_t count, void *context)
{
    struct buffer *body = context;
    if (body->length + size * count > MOST_RESPONSE_BYTES)
        return 0;
    buffer_append(body, bytes, size * count);
    return size * count;
}

static int abort_on_stop(void *context, curl_off_t to_get, curl_off_t got, curl_off_t to_put,
                         curl_off_t put)
{
    (void)context, (void)to_get, (void)got, (void)to_put, (void)put;
    return stop_requested();
}

struct client *client_open(const char *url, struct error *error)
{
    bool has_scheme = strstr(url, "://") != NULL;
    if (!*url ||
        (has_scheme && strncmp(url, "http://", 7) != 0 && strncmp(url, "https://", 8) != 0)) {
        error_set(error, "\"%s\" is not a collector's URL such as http://127.0.0.1:8670", url);
        return NULL;
    }
    size_t length = strlen(url);
    struct client *client = xcalloc(1, sizeof *client);
    client->url = xasprintf("%s%.*s", has_scheme ? "" : "http://",
                            (int)(length - (url[length - 1] == '/')), url);
    client->curl = allocated(curl_easy_init());
    client->headers = curl_slist_append(NULL, "Content-Type: application/octet-stream");
    client->headers = allocated(curl_slist_append(client->headers, "Expect:"));

    CURL *curl = client->curl;
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, client->headers);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, PACKAGE_NAME "/" PACKAGE_VERSION);
    curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* a proxy meant for the Internet cannot reach it */
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, CONNECT_TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, REQUEST_TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, abort_on_stop);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    return client;
}

void client_close(struct client *client)
{
    if (!client)
        return;
    curl_easy_cleanup(client->curl);
    curl_slist_free_all(client->headers);
    free(client->url);
    free(client);
}

static void set_url(const struct client *client, const char *path, const char *const *query)
{
    struct buffer url = {0};
    buffer_printf(&url, "%s%s", client->url, path);
    for (size_t i = 0; query && query[i]; i += 2) {
        char *value = allocated(curl_easy_escape(client->curl, query[i + 1], 0));
        buffer_printf(&url, "%c%s=%s", i ? '&' : '?', query[i], value);
        curl_free(value);
    }
    curl_easy_setopt(client->curl, CURLOPT_URL, url.bytes);
    buffer_free(&url);
}

bool client_request(struct client *client, const char *path, const char *const *query,
                    const struct buffer *upload, struct response *response, struct error *error)
{
    CURL *curl = client->curl;
    struct buffer body = {0};
    set_url(client, path, query);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &body);
    if (upload) {
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)upload->length);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, upload->bytes);
    } else {
        curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
    }
    CURLcode outcome = curl_easy_perform(curl);

    *response = (struct response){0};
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &response->status);
    if (outcome == CURLE_OK && body.length)
        response->body = json_loadb(body.bytes, body.length, 0, NULL);
    buffer_free(&body);
    if (outcome != CURLE_OK)
        return FAIL(error, "cannot reach the collector at %s: %s", client->url,
                    curl_easy_strerror(outcome));
    if (!response->body)
        return FAIL(error, "%s answered HTTP %ld with no JSON; is it a spinewalk collector?",
                    client->url, response->status);
    if (response->status / 100 != 2)
        error_set(error, "the collector answered HTTP %ld: %s", response->status,
                  get_text(response->body, "error"));
    return true;
}

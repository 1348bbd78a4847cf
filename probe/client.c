#include "probe/client.h"

#include <curl/curl.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/stop.h"

#define CONNECT_TIMEOUT_MS 3000L
#define DEFAULT_REQUEST_TIMEOUT (20 * SECOND)
#define STOP_CHECK_MS 100
#define MOST_RESPONSE_BYTES ((size_t)256 << 20)

struct client {
    struct client_settings settings; /* with its URLs in full, and no last slash */
    size_t current;
    CURL *curl;
    CURLM *connections;
    char cause[CURL_ERROR_SIZE];
};

void client_settings_free(struct client_settings *settings)
{
    for (size_t i = 0; i < settings->url_count; i++)
        free(settings->urls[i]);
    free(settings->urls);
    free(settings->ca_file);
    explicit_bzero(settings, sizeof *settings);
}

static size_t take_bytes(char *bytes, size_t size, size_t count, void *context)
{
    struct buffer *body = context;
    if (body->length + size * count > MOST_RESPONSE_BYTES)
        return 0;
    buffer_append(body, bytes, size * count);
    return size * count;
}

/* An IPv6 host comes in brackets. */
static bool is_loopback(char *host)
{
    struct address address;
    struct error unused;
    host[strcspn(host, "]")] = '\0';
    return strcasecmp(host, "localhost") == 0 ||
           (address_parse(host + (*host == '['), AF_UNSPEC, &address, &unused) &&
            address_is_loopback(&address));
}

static bool add_url(struct client_settings *settings, const char *given, struct error *error)
{
    static atomic_bool has_warned;
    if (strchr(given, '@')) /* not quoted, as it may hold a password */
        return FAIL(error, "a collector's URL takes no user or password; use --token-file");
    size_t length = strlen(given);
    char *url = settings->urls[settings->url_count++] =
        xasprintf("%s%.*s", strstr(given, "://") ? "" : "http://",
                  (int)(length - (length && given[length - 1] == '/')), given);
    bool is_plain = strncmp(url, "http://", 7) == 0;
    CURLU *parts = allocated(curl_url());
    char *host = NULL;
    bool ok = ((is_plain || strncmp(url, "https://", 8) == 0) && !strpbrk(url, "?#") &&
               curl_url_set(parts, CURLUPART_URL, url, 0) == CURLUE_OK &&
               curl_url_get(parts, CURLUPART_HOST, &host, 0) == CURLUE_OK) ||
              FAIL(error, "\"%s\" is not a collector's URL such as http://127.0.0.1:8670", given);
    if (ok && is_plain && *settings->token.text && !is_loopback(host) &&
        !atomic_exchange(&has_warned, true))
        log_warning("the token goes to %s unencrypted; use https://", url);
    curl_free(host);
    curl_url_cleanup(parts);
    return ok;
}

/* libcurl would not look until it connects. */
static bool check_authorities(const char *path, struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return FAIL(error, "cannot read %s: %s", path, strerror(errno));
    X509 *first = PEM_read_X509_AUX(file, NULL, NULL, NULL);
    bool ok = first || FAIL(error, "%s holds no certificate in PEM form", path);
    X509_free(first);
    ERR_clear_error();
    fclose(file);
    return ok;
}

/* By default libcurl verifies the certificate and its name, and follows no redirect. */
static void set_up(struct client *client)
{
    CURL *curl = client->curl = allocated(curl_easy_init());
    client->connections = allocated(curl_multi_init());
    curl_easy_setopt(curl, CURLOPT_USERAGENT, PACKAGE_NAME "/" PACKAGE_VERSION);
    curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* a proxy meant for the Internet cannot reach it */
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, CONNECT_TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, client->cause);
    curl_easy_setopt(curl, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    if (client->settings.ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, client->settings.ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
}

struct client *client_open(const struct client_settings *settings, struct error *error)
{
    struct client *client = xcalloc(1, sizeof *client);
    client->settings.urls = xcalloc(settings->url_count, sizeof(char *));
    client->settings.token = settings->token;
    client->settings.ca_file = xstrdup(settings->ca_file);
    set_up(client);
    bool ok = (settings->url_count || FAIL(error, "no collector is given")) &&
              (!settings->ca_file || check_authorities(settings->ca_file, error));
    for (size_t i = 0; ok && i < settings->url_count; i++)
        ok = add_url(&client->settings, settings->urls[i], error);
    if (ok)
        return client;
    client_close(client);
    return NULL;
}

void client_close(struct client *client)
{
    if (!client)
        return;
    curl_easy_cleanup(client->curl);
    curl_multi_cleanup(client->connections);
    client_settings_free(&client->settings);
    free(client);
}

static void set_url(const struct client *client, const struct request *request)
{
    struct buffer url = {0};
    buffer_printf(&url, "%s%s", client->settings.urls[client->current], request->path);
    for (size_t i = 0; request->query && request->query[i]; i += 2) {
        char *value = allocated(curl_easy_escape(client->curl, request->query[i + 1], 0));
        buffer_printf(&url, "%c%s=%s", i ? '&' : '?', request->query[i], value);
        curl_free(value);
    }
    curl_easy_setopt(client->curl, CURLOPT_URL, url.bytes);
    buffer_free(&url);
}

static void add_header(struct curl_slist **headers, const char *start, const char *rest)
{
    char *line = xasprintf("%s%s", start, rest);
    *headers = allocated(curl_slist_append(*headers, line));
    free(line);
}

/* Returns the headers, which must outlast the exchange. */
static struct curl_slist *describe(const struct client *client, const struct request *request)
{
    CURL *curl = client->curl;
    const struct buffer *body = request->body;
    struct curl_slist *headers = NULL;
    if (*client->settings.token.text)
        add_header(&headers, "Authorization: Bearer ", client->settings.token.text);
    if (body || (request->method && strcmp(request->method, "POST") == 0)) {
        add_header(&headers, "Expect:", "");
        add_header(&headers, "Content-Type: ",
                   request->content_type ? request->content_type : "application/octet-stream");
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)(body ? body->length : 0));
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, body && body->bytes ? body->bytes : "");
    } else {
        curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
    }
    int64_t timeout_ns = request->timeout_ns ? request->timeout_ns : DEFAULT_REQUEST_TIMEOUT;
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)(timeout_ns / MILLISECOND));
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    return headers;
}

/* curl_easy_perform could take a second to notice a stop during a long poll. */
static CURLcode perform(struct client *client)
{
    int running = 1, left;
    CURLMcode trouble = curl_multi_add_handle(client->connections, client->curl);
    while (!trouble && running && !stop_requested()) {
        trouble = curl_multi_perform(client->connections, &running);
        if (!trouble && running)
            trouble = curl_multi_poll(client->connections, NULL, 0, STOP_CHECK_MS, NULL);
    }
    const CURLMsg *message = curl_multi_info_read(client->connections, &left);
    CURLcode outcome = message ? message->data.result : CURLE_ABORTED_BY_CALLBACK;
    curl_multi_remove_handle(client->connections, client->curl);
    return outcome;
}

static bool ask_current(struct client *client, const struct request *request,
                        struct response *response, struct error *error)
{
    const char *url = client->settings.urls[client->current];
    struct buffer body = {0};
    set_url(client, request);
    curl_easy_setopt(client->curl, CURLOPT_WRITEDATA, &body);
    *client->cause = '\0';
    CURLcode outcome = perform(client);

    *response = (struct response){0};
    curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, &response->status);
    if (outcome == CURLE_ABORTED_BY_CALLBACK) /* the status may be the last request's */
        response->status = 0;
    if (outcome == CURLE_OK && body.length)
        response->body = json_loadb(body.bytes, body.length, 0, NULL);
    buffer_free(&body);
    if (outcome == CURLE_PEER_FAILED_VERIFICATION)
        return FAIL(error, "cannot trust the collector at %s: %s (see --ca-file)", url,
                    client->cause);
    if (outcome != CURLE_OK)
        return FAIL(error, "cannot reach the collector at %s: %s", url,
                    curl_easy_strerror(outcome));
    if (!response->body)
        return FAIL(error, "%s answered HTTP %ld with no JSON; is it a spinewalk collector?", url,
                    response->status);
    if (response->status / 100 != 2)
        error_set(error, "the collector answered HTTP %ld: %s", response->status,
                  get_text(response->body, "error"));
    return true;
}

bool client_request(struct client *client, const struct request *request, struct response *response,
                    struct error *error)
{
    struct curl_slist *headers = describe(client, request);
    *response = (struct response){0};
    for (size_t tries = 0; tries < client->settings.url_count; tries++) {
        struct response latest;
        struct error cause = {{0}};
        bool answered = ask_current(client, request, &latest, &cause);
        /* One collector's 503 tells more than another's silence. */
        if (answered || !response->body) {
            json_decref(response->body);
            *response = latest;
            *error = cause;
        }
        if (answered && latest.status < 500)
            break;
        client->current = (client->current + 1) % client->settings.url_count;
    }
    curl_slist_free_all(headers);
    return response->body != NULL;
}

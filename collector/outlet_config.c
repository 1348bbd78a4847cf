/* The "outputs" of the collector's config. A value may be a misplaced secret, so none is quoted. */
#include <curl/curl.h>
#include <errno.h>
#include <openssl/err.h>
#include <openssl/x509_vfy.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "collector/outlet_parts.h"

#define TIMEOUT_NS (10 * SECOND)
#define MOST_NAME_BYTES 64
#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-"
#define ALERTS_PATH "/api/v2/alerts"
#define SYSLOG_PORT 514

static const char *const kind_names[] = {"alertmanager", "webhook", "syslog"};

/* One item of the list. */
struct entry {
    const struct document *document;
    const json_t *object;
    const char *key; /* the one that says where it leads */
    struct error *error;
};

static bool fail_at_key(const struct entry *entry, const char *key)
{
    document_fail_at_key(entry->document, entry->object, key, entry->error);
    return false;
}

static bool refuse(const struct entry *entry, const char *key, const char *reason)
{
    error_set(entry->error, "%s", reason);
    return fail_at_key(entry, key);
}

static bool read_text(const struct entry *entry, const char *key, char **copy)
{
    return document_text(entry->document, entry->object, key, copy, entry->error);
}

static bool read_path(const struct entry *entry, const char *key, char **path)
{
    if (!read_text(entry, key, path))
        return false;
    if (!*path || access(*path, R_OK) == 0)
        return true;
    error_set(entry->error, "cannot read the file: %s", strerror(errno));
    return fail_at_key(entry, key);
}

static bool read_secret(const struct entry *entry, const char *key, struct secret *secret)
{
    char *path = NULL;
    bool ok = read_path(entry, key, &path) &&
              (!path || secret_read(path, secret, entry->error) || fail_at_key(entry, key));
    free(path);
    return ok;
}

static bool starts_with(const char *text, const char *start)
{
    return strncasecmp(text, start, strlen(start)) == 0;
}

static bool has_part(CURLU *url, CURLUPart which)
{
    char *part = NULL;
    bool has = curl_url_get(url, which, &part, 0) == CURLUE_OK;
    curl_free(part);
    return has;
}

static bool take_url(const struct entry *entry, const char *key, const char *text, char **copy)
{
    CURLU *url = allocated(curl_url());
    bool valid = text && (starts_with(text, "http://") || starts_with(text, "https://")) &&
                 curl_url_set(url, CURLUPART_URL, text, 0) == CURLUE_OK;
    bool has_login = valid && (has_part(url, CURLUPART_USER) || has_part(url, CURLUPART_PASSWORD));
    curl_url_cleanup(url);
    if (!valid)
        return refuse(entry, key, "expected a URL that starts with http:// or https://");
    if (has_login)
        return refuse(entry, key,
                      strcmp(key, "proxy") == 0
                          ? "the URL must hold no user or password"
                          : "the URL must hold no user or password; use user and password-file");
    *copy = xstrdup(text);
    return true;
}

/* Not document_text, since URLs can be longer than it allows. */
static bool read_url(const struct entry *entry, const char *key, char **copy)
{
    const json_t *value = document_member(entry->object, key);
    return !value || take_url(entry, key, json_string_value(value), copy);
}

static char *with_alerts_path(const char *url)
{
    size_t end = strcspn(url, "?#"), length = end, wanted = strlen(ALERTS_PATH);
    while (url[length - 1] == '/')
        length--;
    bool has = length > wanted && strncmp(url + length - wanted, ALERTS_PATH, wanted) == 0;
    return xasprintf("%.*s%s%s", (int)length, url, has ? "" : ALERTS_PATH, url + end);
}

static bool read_target(const struct entry *entry, struct outlet_settings *settings)
{
    struct secret hidden = {0};
    bool ok = strcmp(entry->key, "webhook-file") == 0
                  ? read_secret(entry, entry->key, &hidden) &&
                        take_url(entry, entry->key, hidden.text, &settings->url)
                  : read_url(entry, entry->key, &settings->url);
    explicit_bzero(&hidden, sizeof hidden);
    if (settings->url && settings->kind == OUTLET_ALERTMANAGER) {
        char *base = settings->url;
        settings->url = with_alerts_path(base);
        free(base);
    }
    return ok;
}

static bool read_login(const struct entry *entry, struct outlet_settings *settings)
{
    if (!read_text(entry, "user", &settings->user))
        return false;
    bool has_password = document_member(entry->object, "password-file");
    if (document_member(entry->object, "token-file") && (settings->user || has_password))
        return refuse(entry, "token-file", "give either this, or user and password-file");
    if (settings->user && !has_password)
        return refuse(entry, "user", "it needs password-file");
    if (!settings->user && has_password)
        return refuse(entry, "password-file", "it needs user");
    if (settings->user && strchr(settings->user, ':'))
        return refuse(entry, "user", "basic authentication allows no colon in it");
    return read_secret(entry, has_password ? "password-file" : "token-file", &settings->secret);
}

/* Better refused now than found wanting at the first alert. */
static bool read_ca_file(const struct entry *entry, struct outlet_settings *settings)
{
    if (!read_path(entry, "ca-file", &settings->ca_file))
        return false;
    if (!settings->ca_file)
        return true;
    if (!starts_with(settings->url, "https://"))
        return refuse(entry, "ca-file", "it needs an https:// URL");
    X509_STORE *store = allocated(X509_STORE_new());
    bool loaded = X509_STORE_load_file(store, settings->ca_file);
    X509_STORE_free(store);
    ERR_clear_error();
    return loaded || refuse(entry, "ca-file", "the file holds no certificate in PEM form");
}

static bool read_http(const struct entry *entry, struct outlet_settings *settings)
{
    return document_refuse_unknown(
               entry->document, entry->object,
               KEYS(entry->key, "name", "token-file", "user", "password-file", "ca-file", "proxy"),
               entry->error) &&
           read_target(entry, settings) && read_login(entry, settings) &&
           read_ca_file(entry, settings) && read_url(entry, "proxy", &settings->proxy);
}

static bool read_facility(const struct entry *entry, unsigned *facility)
{
    /* By number: RFC 5424 table 1. Only the kernel may use 0. */
    static const char *const names[] = {
        [1] = "user", "mail",   "daemon",   "auth",   "syslog",        "lpr",    "news",
        "uucp",       "cron",   "authpriv", "ftp",    [16] = "local0", "local1", "local2",
        "local3",     "local4", "local5",   "local6", "local7",
    };
    char *name = NULL;
    if (!read_text(entry, "facility", &name))
        return false;
    for (unsigned i = 0; i < COUNT_OF(names); i++)
        if (names[i] && strcasecmp(name ? name : "daemon", names[i]) == 0)
            *facility = i;
    free(name);
    return *facility || refuse(entry, "facility",
                               "expected daemon, local0 to local7, user, mail, auth, syslog, lpr, "
                               "news, uucp, cron, authpriv or ftp");
}

static bool take_receiver(const struct entry *entry, const char *text,
                          struct outlet_settings *settings)
{
    if (*text == '/') {
        settings->socket_path = xstrdup(text);
        return strlen(text) < sizeof((struct sockaddr_un){0}.sun_path) ||
               refuse(entry, "syslog", "the path is too long for a socket");
    }
    settings->transport = starts_with(text, "tcp://") ? SYSLOG_TCP : SYSLOG_UDP;
    settings->endpoint.port = SYSLOG_PORT;
    bool has_scheme = settings->transport == SYSLOG_TCP || starts_with(text, "udp://");
    const char *place = has_scheme ? text + strlen("udp://") : NULL;
    return (place && !strpbrk(place, "/?@ ") &&
            endpoint_parse(place, &settings->endpoint, entry->error) && settings->endpoint.port) ||
           refuse(entry, "syslog",
                  "expected a socket's full path, udp://HOST[:PORT] or tcp://HOST[:PORT], with a "
                  "port from 1 to 65535 and an IPv6 address in brackets");
}

static bool read_syslog(const struct entry *entry, struct outlet_settings *settings)
{
    char *text = NULL;
    bool ok = document_refuse_empty(entry->document, entry->object, entry->error) &&
              document_refuse_unknown(entry->document, entry->object,
                                      KEYS("syslog", "name", "facility"), entry->error) &&
              read_text(entry, "syslog", &text) && take_receiver(entry, text, settings) &&
              read_facility(entry, &settings->facility);
    free(text);
    return ok;
}

static bool read_kind(struct entry *entry, enum outlet_kind *kind)
{
    static const struct {
        const char *key;
        enum outlet_kind kind;
    } kinds[] = {{"alertmanager", OUTLET_ALERTMANAGER},
                 {"webhook", OUTLET_WEBHOOK},
                 {"webhook-file", OUTLET_WEBHOOK},
                 {"syslog", OUTLET_SYSLOG}};
    size_t found = 0;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (document_member(entry->object, kinds[i].key)) {
            entry->key = kinds[i].key;
            *kind = kinds[i].kind;
            found++;
        }
    }
    return found == 1 || FAIL_AT(entry->document, entry->object, NULL, entry->error,
                                 "an output needs exactly one of the keys alertmanager, webhook, "
                                 "webhook-file and syslog");
}

static bool is_taken(const struct outlet_list *list, const char *name)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].name && strcmp(list->items[i].name, name) == 0)
            return true;
    return false;
}

static bool read_name(const struct entry *entry, const struct outlet_list *list, char **name)
{
    char *text = NULL;
    if (!read_text(entry, "name", &text))
        return false;
    bool taken = text && is_taken(list, text);
    *name = text;
    if (text && (text[strspn(text, NAME_LETTERS)] || strlen(text) > MOST_NAME_BYTES)) {
        error_set(entry->error, "expected up to %d of A-Z, a-z, 0-9, _, . and -", MOST_NAME_BYTES);
        return fail_at_key(entry, "name");
    }
    return !taken || refuse(entry, "name", "another output has the same");
}

static char *free_name(const struct outlet_list *list, enum outlet_kind kind)
{
    char *name = xasprintf("%s", kind_names[kind]);
    for (unsigned number = 2; is_taken(list, name); number++) {
        free(name);
        name = xasprintf("%s-%u", kind_names[kind], number);
    }
    return name;
}

bool outlets_read(struct document *config, struct outlet_list *list, struct error *error)
{
    *list = (struct outlet_list){0};
    json_t *outputs = NULL;
    if (config && !document_list(config, config->root, "outputs", &outputs, error))
        return false;
    for (size_t i = 0; i < json_array_size(outputs); i++) {
        list->items = array_reserve(list->items, &list->capacity, i + 1, sizeof *list->items);
        struct outlet_settings *settings = &list->items[list->count++];
        *settings = (struct outlet_settings){.timeout_ns = TIMEOUT_NS};
        struct entry entry = {config, json_array_get(outputs, i), .error = error};
        if (!read_kind(&entry, &settings->kind) ||
            !(settings->kind == OUTLET_SYSLOG ? read_syslog : read_http)(&entry, settings) ||
            !read_name(&entry, list, &settings->name))
            return false;
    }
    for (size_t i = 0; i < list->count; i++)
        if (!list->items[i].name)
            list->items[i].name = free_name(list, list->items[i].kind);
    return true;
}

struct outlet_settings outlet_settings_copy(const struct outlet_settings *settings)
{
    struct outlet_settings copy = *settings;
    copy.name = xstrdup(settings->name);
    copy.url = xstrdup(settings->url);
    copy.proxy = xstrdup(settings->proxy);
    copy.ca_file = xstrdup(settings->ca_file);
    copy.user = xstrdup(settings->user);
    copy.socket_path = xstrdup(settings->socket_path);
    return copy;
}

void outlet_settings_free(struct outlet_settings *settings)
{
    free(settings->name);
    free(settings->url);
    free(settings->proxy);
    free(settings->ca_file);
    free(settings->user);
    free(settings->socket_path);
    explicit_bzero(settings, sizeof *settings);
}

void outlet_list_free(struct outlet_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        outlet_settings_free(&list->items[i]);
    free(list->items);
    *list = (struct outlet_list){0};
}

/*
 * Where alerts go: Alertmanager, webhooks and syslog. The caller keeps the queue and does the
 * back-off. An outlet makes one attempt at a time, on a thread of its own, so that a slow receiver
 * or name lookup never holds up the event loop. No error repeats a secret or an HTTP URL.
 */
#ifndef COLLECTOR_OUTLET_H
#define COLLECTOR_OUTLET_H

#include "base/document.h"
#include "base/secret.h"

enum outlet_kind { OUTLET_ALERTMANAGER, OUTLET_WEBHOOK, OUTLET_SYSLOG };
enum syslog_transport { SYSLOG_UNIX, SYSLOG_UDP, SYSLOG_TCP };

struct outlet_settings {
    enum outlet_kind kind;
    char *name;
    int64_t timeout_ns; /* of one request, or of one batch for syslog */

    char *url;                    /* may be a secret */
    char *proxy, *ca_file, *user; /* each may be NULL */
    struct secret secret;         /* the user's password, or with no user a bearer token */

    enum syslog_transport transport;
    char *socket_path;
    struct endpoint endpoint;
    unsigned facility;
};

struct outlet_list {
    struct outlet_settings *items;
    size_t count, capacity;
};

/*
 * Reads the root's "outputs", and the secrets that they name. `config` may be NULL. Call
 * outlet_list_free whatever the outcome.
 */
bool outlets_read(struct document *config, struct outlet_list *list, struct error *error);
void outlet_list_free(struct outlet_list *list);

/* Copies the settings. */
struct outlet *outlet_open(const struct outlet_settings *settings);

/* Aborts any attempt. Takes NULL. */
void outlet_close(struct outlet *outlet);

/* Starts an attempt at an array of events, of which it keeps none. Only while not busy. */
void outlet_send(struct outlet *outlet, const json_t *events);

enum outlet_state { OUTLET_IDLE, OUTLET_BUSY, OUTLET_FAILED };

/*
 * Once an attempt has ended this gives, one time, how many events from the front were delivered:
 * with IDLE if that was all, or FAILED and the cause. At other times `delivered` is 0.
 */
enum outlet_state outlet_poll(struct outlet *outlet, size_t *delivered, struct error *error);

#endif

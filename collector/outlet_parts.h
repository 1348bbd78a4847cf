/* What the files of an outlet share. */
#ifndef COLLECTOR_OUTLET_PARTS_H
#define COLLECTOR_OUTLET_PARTS_H

#include "collector/outlet.h"

/* While it runs, only its thread touches it. */
struct attempt {
    struct outlet_settings settings;
    int abort_fd; /* becomes readable when the outlet is closed */
    char **messages;
    size_t message_count, event_count, delivered;
    int64_t now_ms; /* when the messages were made */
    struct error error;
};

struct outlet_settings outlet_settings_copy(const struct outlet_settings *settings);
void outlet_settings_free(struct outlet_settings *settings);

/* The caller frees each of these messages. */
char *alertmanager_body(const json_t *events, int64_t now_ms);
char *webhook_body(const json_t *event);
char *syslog_message(const struct outlet_settings *settings, const json_t *event);

/*
 * For a body made at `now_ms`, and an Alertmanager whose clock then showed `its_ms`: the same with
 * no resolution in that clock's future, or NULL if there was none.
 */
char *alertmanager_backdate(const char *body, int64_t now_ms, int64_t its_ms);

/* These block. They set `delivered`, and the error if that is not all. */
void deliver_by_http(struct attempt *attempt);
void deliver_by_syslog(struct attempt *attempt);

#endif

/* The alert that Redis is failing. It cannot be kept there, so each collector has its own. */
#ifndef COLLECTOR_STORE_ALARM_H
#define COLLECTOR_STORE_ALARM_H

#include "collector/dispatch.h"

struct store_alarm {
    struct alert_book book;
    int64_t heard_ms;
    const char *folder;
    char *marker; /* a file that is there until outputs have heard that it has resolved */
    json_t *last_event;
};

/* An earlier process may have left the alert firing, so this resolves it: for all outputs if that
 * one left its marker in the folder, and else for Alertmanagers, where it does no harm. */
void store_alarm_open(struct store_alarm *alarm, struct alert_rules rules, const char *folder,
                      struct dispatch *dispatch, int64_t now_ms);
void store_alarm_close(struct store_alarm *alarm);

void store_alarm_check(struct store_alarm *alarm, const struct store *store,
                       struct dispatch *dispatch, int64_t now_ms);

#endif

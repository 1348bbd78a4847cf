/* From a job's verdict to its alerts: when a fault is fit to page for, and when it is over. */
#ifndef COLLECTOR_FAULT_ALERTS_H
#define COLLECTOR_FAULT_ALERTS_H

#include "collector/alert_book.h"
#include "collector/patrol.h"

/* `verdict` is the review's JSON. The testimony has all but its findings and signs. */
void hear_faults(struct alert_book *book, const struct patrols *patrols,
                 const struct review *review, const json_t *verdict, struct testimony testimony,
                 int64_t now_ms);

#endif

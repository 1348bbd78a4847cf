/*
 * What an alert is about. Its name and subject are its identity, so a fault keeps its alert while
 * its symptom and measure change, and has the same one on every collector and after every restart.
 */
#ifndef COLLECTOR_ALERT_SUBJECT_H
#define COLLECTOR_ALERT_SUBJECT_H

#include <jansson.h>
#include <stdbool.h>

#define FAULT_ALERT "SpinewalkFault"
#define AGENT_ALERT "SpinewalkAgentSilent"
#define COVERAGE_ALERT "SpinewalkCoverageLost"
#define UNEXPLAINED_ALERT "SpinewalkUnexplainedLoss"
#define PEER_ALERT "SpinewalkPeerLost"
#define STORE_ALERT "SpinewalkStoreFailing"

/* The resolution of an alert whose repair has shown. */
#define RECOVERED "it has recovered"

struct alert_id {
    char text[17];
};

/* A subject is an object of labels. */
struct alert_id alert_id(const char *name, const json_t *subject);

/* Of a place or fault in a verdict's JSON. */

struct alert_id place_alert_id(const json_t *place);

/* Every subject that the fault may have: its own first. A link that is down is down both ways. */
json_t *fault_subjects(const json_t *fault);

/* Whether an operator may give alerts and metrics a label of that name. */
bool is_free_label(const char *name);

#endif

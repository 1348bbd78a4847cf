/*
 * The life of alerts: pending, firing, resolved. An alert resolves on evidence that all is well,
 * never for want of evidence. Pure: the caller brings the clock, and saves the changes.
 * spinewalk-alerts(5) describes the JSON.
 */
#ifndef COLLECTOR_ALERT_BOOK_H
#define COLLECTOR_ALERT_BOOK_H

#include <stdint.h>

#include "collector/alert_subject.h"

struct alert_rules {
    int64_t fire_after_ms;    /* added to each finding's own wait */
    int64_t resolve_after_ms; /* of calm; longer for an alert that keeps coming back */
    json_t *labels;           /* the operator's, or NULL */
};

struct alert_book {
    struct alert_rules rules;
    json_t *alerts;  /* firing, and lately resolved; by id */
    json_t *pending; /* likewise; they need not outlast a restart */

    /* Since the caller last emptied them. */
    json_t *changed; /* ids of alerts, as keys; one that is no longer there is to be deleted */
    json_t *events, *episodes;
};

/* Takes over the alerts as they were saved. */
void book_open(struct alert_book *book, struct alert_rules rules, json_t *alerts);
void book_close(struct alert_book *book);

/* Takes over the subject. The caller may add a "fault", and the links and nodes that it
 * "depends_on", whose silences then cover it. */
json_t *finding_new(const char *name, json_t *subject, const char *summary, int64_t wait_ms);

/* What a witness has to say of an alert of its own that it no longer finds. */
struct sign {
    enum { SIGN_NONE, SIGN_CALM, SIGN_GONE } kind;
    double weight;          /* of a calm, as a share of the evidence that a repair takes */
    const char *resolution; /* why it is gone */
};

struct testimony {
    const char *witness; /* a job, or a kind of check */
    const json_t *findings;
    int64_t elapsed_ms; /* that its evidence spans since its last */
    bool is_passing;    /* it gives way to any witness that is there all the time */
    bool is_last;       /* of a run, so nothing can wait for more */
    struct sign (*sign_of)(void *context,
                           const json_t *alert); /* NULL: what is not found is calm */
    void *context;
};

void book_hear(struct alert_book *book, const struct testimony *testimony, int64_t now_ms);

/* Ends what the witnesses that are not among these keys had found, but leaves lasting faults to
 * `heir`, if there is one. */
void book_keep_witnesses(struct alert_book *book, const json_t *witnesses, const char *heir,
                         int64_t now_ms);

/* Makes the events that the changes and the silences call for, and forgets old alerts. */
void book_settle(struct alert_book *book, const json_t *silences, int64_t now_ms);

bool book_is_firing(const struct alert_book *book, const char *id);
bool book_is_open(const struct alert_book *book, const char *id); /* firing or pending */

/* An alert as users see it, without the book's own notes. */
json_t *alert_view(const json_t *alert);

/* What outputs were last told of the alert. */
json_t *alert_event(const json_t *alert);

/* As `history` shows it. */
json_t *alert_episode(const json_t *alert);

#endif

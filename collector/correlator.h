/*
 * What the holder of the lease does: it starts and ends runs, plans, judges each new window, keeps
 * the alerts, and publishes the orders and the status. One pass is one batch of writes.
 */
#ifndef COLLECTOR_CORRELATOR_H
#define COLLECTOR_CORRELATOR_H

#include "collector/alert_book.h"
#include "collector/lease.h"
#include "collector/marksman.h"
#include "collector/schedule.h"

/* What it keeps of a job between passes. */
struct duty {
    struct run run;
    json_t *outcome; /* of the last review, or NULL: a job of spinewalk-status(5), in part */
    struct marksman marksman;
    int64_t judged_until_ms; /* the end of the last evidence */
    uint32_t reporters;      /* in it */
};

/* Set the first four, and zero the rest. */
struct correlator {
    struct patrols *patrols;
    struct lease *lease;
    struct alert_rules rules;
    int64_t keep_history_ms;

    struct duty *duties; /* by job; NULL until it has read what Redis holds */
    struct alert_book book;
    json_t *orders;
    uint64_t events;     /* a count, by which others see that there is news */
    uint64_t links_hash; /* of which were faulty and monitored when they were last published */
    uint64_t paths_hash; /* of all that the path service goes by */
    bool is_overloaded;
    int64_t deaf_from_ms, deaf_until_ms; /* when agents last could not be heard */
    int64_t mustered_since_ms;
    int64_t loaded_ms, passed_ms, links_ms, plans_ms;
    int64_t cost_ns, next_pass_ns;
};

void correlator_free(struct correlator *correlator);

/* Whether a window is complete, or it is time anyway. */
bool correlator_is_due(struct correlator *correlator, int64_t now_ms);

/* Needs the lease. */
bool correlator_pass(struct correlator *correlator, int64_t now_ms, struct error *error);

/* The parts of a pass share this. */
struct pass {
    struct correlator *correlator;
    const struct patrols *patrols;
    int64_t now_ms, elapsed_ms;
    json_t *silences, *drains, *requests, *heard; /* as Redis has them */
    struct muster muster;
    struct review *reviews; /* by job; zeroed for one that is not running */
    struct batch batch;
};

/* A job's faults have its name for a witness, and its lack of evidence this. */
#define DOUBTS_WITNESS "%s/doubts"

/* job_pass.c */
bool pass_over_job(struct pass *pass, size_t job, struct error *error);

/* status.c: adds the status to the batch, and raises the alerts of agents and peers. */
void pass_over_fleet(struct pass *pass);

/* link_status.c: adds "coverage" and "unmonitored", and now and then each link to the batch. */
void pass_over_links(struct pass *pass, json_t *status);

/* path_news.c */
void pass_over_paths(struct pass *pass);

#endif

/* What the isolator makes of results. */
#ifndef CORRELATE_VERDICT_H
#define CORRELATE_VERDICT_H

#include "base/id_list.h"
#include "correlate/place.h"
#include "fabric/results.h"

/* The sum over some paths. */
struct tally {
    uint32_t paths, lossy_paths;
    uint64_t sent, received, detoured;
};

static inline void tally_add(struct tally *tally, const struct path_counts *counts)
{
    tally->paths += counts->sent > 0;
    tally->lossy_paths += counts->received < counts->sent;
    tally->sent += counts->sent;
    tally->received += counts->received;
    tally->detoured += counts->detoured;
}

static inline uint64_t tally_lost(const struct tally *tally)
{
    return tally->sent - tally->received;
}

static inline double share_lost(const struct tally *tally)
{
    return tally->sent ? (double)tally_lost(tally) / (double)tally->sent : 0;
}

/* With 99% confidence, no link that all the tallied paths cross loses more than this. */
double loss_bound(const struct tally *tally);

/* A share of packets, with its 95% interval. */
struct estimate {
    double value, low, high;
};

struct estimate estimate_share(uint64_t lost, uint64_t sent);

/* The log-likelihood that two sets of probes gain by each having its own share of loss. */
double contrast_evidence(uint64_t lost_a, uint64_t sent_a, uint64_t lost_b, uint64_t sent_b);

/* Of that many losses at their own share. */
double best_log_likelihood(uint64_t lost, uint64_t sent);

enum symptom {
    SYMPTOM_LOSS,
    SYMPTOM_DOWN,
    SYMPTOM_DETOUR,
    SYMPTOM_ACCESS,
    SYMPTOM_FORWARDING,
    SYMPTOM_MEMBER,
    SYMPTOM_FLOWS,
    SYMPTOM_SIZE,
    SYMPTOM_DSCP,
    SYMPTOM_CORRUPTION,
    SYMPTOM_FLAPPING,
    SYMPTOM_LATENCY,
    SYMPTOM_JITTER,
};

/* Each is zero unless it bears on the symptom. */
struct signs {
    uint64_t classes;                         /* a bit for each DSCP that loses */
    uint32_t paddings;                        /* likewise */
    uint32_t largest_passed, smallest_failed; /* bytes after the Ethernet header, on that link */
    struct flow flows[EXAMPLE_FLOWS];

    uint32_t flow_count;
    uint64_t corrupted;
    uint32_t outages;
    double delay_us, jitter_us;
};

struct fault {
    struct place place;
    enum symptom symptom;
    struct estimate loss; /* among the packets that the symptom concerns */
    double confidence;
    bool is_sure;       /* else it is only a suspect */
    bool is_uneven;     /* its paths need not lose alike */
    bool wants_probes;  /* more would settle its symptom or its measure */
    bool is_mid_outage; /* its loss is one outage so far, which may be the first of many */
    struct places alternatives;
    struct signs signs;
    struct tally evidence;
    int64_t since_ms, until_ms; /* of the evidence, where that is not the verdict's span; else 0 */
};

static inline bool is_slowness(const struct fault *fault)
{
    return fault->symptom == SYMPTOM_LATENCY || fault->symptom == SYMPTOM_JITTER;
}

/* Starts zeroed. */
struct faults {
    struct fault *items;
    uint32_t count;
    size_t capacity;
};

/* Takes over what the fault owns. */
void faults_add(struct faults *faults, struct fault fault);
struct fault faults_take(struct faults *faults, uint32_t index);
void faults_drop(struct faults *faults, uint32_t index);
struct fault *faults_find(const struct faults *faults, struct place place);

/* The sure ones first, worst first. */
void faults_sort(struct faults *faults);
void faults_free(struct faults *faults);

/* The places of the sure faults that lose packets, but for `except`, which may be NULL. */
struct places lossy_places(const struct faults *faults, const struct fault *except);

/* From this confidence on, a fault is taken to be where it was found. */
#define FIRM_CONFIDENCE 0.99

/* The group of leads from loss that is too slight to find anything in yet. */
#define FAINT_LEADS 0

/* Something that may be at fault. Those of a group are answers to one question. */
struct lead {
    struct place place;
    bool is_both_ways; /* of that link */
    double probability;
    double loss; /* at each crossing */
    uint32_t group;
};

struct leads {
    struct lead *items;
    uint32_t count;
    size_t capacity;
};

void leads_add(struct leads *leads, struct lead lead);

/* What spurs show of an egress link or an anycast entry: see edge.h. */
struct edge {
    struct place place;
    struct tally over, clear;
    bool is_clearing;  /* it shows no loss of its own, so more probes would tighten its bound */
    const char *doubt; /* why it is unmonitored, or NULL */
};

struct verdict {
    const struct results *results; /* those judged: the caller's, or `own_results` */
    struct results *own_results;
    struct faults faults;
    struct faults bursts;     /* loss too brief to blame anything for */
    struct faults recovered;  /* faults that have ended */
    struct faults long_links; /* slow, but as a long cable is */
    struct leads leads;
    struct id_list unexplained; /* results whose loss no link or switch accounts for */
    struct id_list slow_hosts;
    struct tally *over;  /* for each element, the paths that cross it */
    struct tally *clear; /* the same, without paths that cross a sure fault */
    struct edge *edges;
    uint32_t edge_count;
    struct tally total, total_clear;
    double background;   /* loss on each healthy link */
    bool has_stray_loss; /* paths that avoid all faults lose more than healthy links do */
};

/* What vouches for the element, or for its entry of that name if that is an anycast segment. */
const struct tally *verdict_clear(const struct topology *topology, const struct verdict *verdict,
                                  uint32_t element, const char *entry);

void verdict_free(struct verdict *verdict);

#endif

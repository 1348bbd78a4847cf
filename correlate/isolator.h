/* From results to a verdict: which links and switches are at fault, and what is not known. */
#ifndef CORRELATE_ISOLATOR_H
#define CORRELATE_ISOLATOR_H

#include "base/id_list.h"
#include "fabric/results.h"

enum health { HEALTH_HEALTHY, HEALTH_FAULTY, HEALTH_UNKNOWN };
extern const char *const HEALTH_NAMES[];

/* The sum over some paths. */
struct tally {
    uint32_t paths, lossy_paths;
    uint64_t sent, received, detoured;
};

struct fault {
    uint32_t element;
    double loss, confidence;
    bool is_detour; /* most missing probes came back, but by another way */
    bool is_sure;   /* else it is only a suspect */
    struct id_list alternatives;
};

struct verdict {
    struct fault *faults; /* the sure ones first, worst first */
    uint32_t fault_count;
    struct id_list unexplained; /* results whose loss no link or switch accounts for */
    struct tally *over;         /* for each element, the paths that cross it */
    struct tally *clear;        /* the same, without paths that cross a sure fault */
    struct tally total, total_clear;
    double background;   /* loss on each healthy link */
    bool has_stray_loss; /* paths that avoid all faults lose more than healthy links do */
};

void isolate(const struct topology *topology, const struct results *results,
             struct verdict *verdict);
void verdict_free(struct verdict *verdict);

/* With 99% confidence, no link that all the tallied paths cross loses more than this. */
double loss_bound(const struct tally *tally);

/* A link whose probes cannot rule out this much loss is as good as unprobed. */
#define LOOSEST_BOUND 0.2

struct question {
    uint32_t link;       /* NONE for the whole fabric; else both directions of this link alone */
    double detect;       /* "healthy" must rule out this much loss; at most LOOSEST_BOUND */
    const bool *is_down; /* by link: the control plane says so; or NULL */
};

#define WHOLE_FABRIC ((struct question){NONE, LOOSEST_BOUND})

/* Reads a question's `detect`, such as "1%". */
bool parse_detect(const char *text, double *detect, struct error *error);

/* The verdict as `isolate --json` prints it: see spinewalk-verdict(5). */
json_t *verdict_json(const struct topology *topology, const struct results *results,
                     const struct verdict *verdict, struct question question);

/* Both steps in one. */
json_t *isolate_to_json(const struct topology *topology, const struct results *results,
                        struct question question);

/* Makes such JSON unknown if it is healthy, for a reason that the results do not show. */
void verdict_doubt(json_t *verdict, const char *reason);

/* Whether more probes over the same paths could make it firmer. */
bool verdict_wants_more_probes(const json_t *verdict, struct question question);

/* The health that such JSON states; unknown if it states none. */
enum health verdict_health(const json_t *verdict);
double verdict_loss_bound(const json_t *verdict);

#endif

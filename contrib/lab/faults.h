/* The faults that a lab can plant. One replaces an earlier one of its kind in the same place. */
#ifndef LAB_FAULTS_H
#define LAB_FAULTS_H

#include "base/options.h"
#include "contrib/lab/nft.h"

enum fault_kind {
    FAULT_LOSS,
    FAULT_BLACK_HOLE,
    FAULT_DOWN,
    FAULT_DELAY,
    FAULT_CORRUPT,
    FAULT_FLAP,
    FAULT_DROP_SEGMENT,
    FAULT_MISROUTE_SEGMENT,
    FAULT_KIND_COUNT
};

/* Which packets a loss can hit. Each is NONE, or 0 for the share, where it rules out none. */
struct victims {
    uint32_t dscp, larger_than;
    double flow_share;
};

struct fault {
    enum fault_kind kind;
    uint32_t link, node; /* one of them is NONE */
    uint32_t only_cable; /* of the link, or NONE */
    double share;
    struct victims victims;
    int64_t delay_ns, jitter_ns, period_ns;
    uint32_t target, via; /* nodes */
};

/* fault_options.c */
extern const struct option_spec FAULT_FLAGS[];
bool fault_read(const struct lab *lab, const struct options *options, struct fault *fault,
                struct error *error);

/* faults.c */
bool fault_plant(const struct lab *lab, const struct fault *fault, struct error *error);
bool heal_link(const struct lab *lab, uint32_t link, struct error *error);
bool heal_node(const struct lab *lab, uint32_t node, struct error *error);
bool heal_all(const struct lab *lab, struct error *error);

/* packet_faults.c. Both add rules to the script's present chain. */
void script_loss(struct script *script, const struct fault *fault);
void script_corruption(struct script *script, double share);

/* delay.c. Of what `from` sends on the cable. */
bool start_delay(const struct lab *lab, uint32_t cable, uint32_t from, const struct fault *fault,
                 struct error *error);
bool end_delay(const struct lab *lab, uint32_t cable, uint32_t from, struct error *error);

/* flap.c. Run the script before starting the driver. */
void script_flap(struct script *script, const struct hook *hook);
bool start_flap_driver(const struct lab *lab, const struct hook *hook, int64_t start_ns,
                       int64_t period_ns, struct error *error);
bool stop_flap_driver(const struct lab *lab, const struct hook *hook, struct error *error);

/* segment_faults.c. Delete the SEGMENT_TABLE before removing the routes. */
bool plant_segment_fault(const struct lab *lab, const struct fault *fault, struct error *error);
bool remove_fault_routes(const struct lab *lab, uint32_t node, struct error *error);

#endif

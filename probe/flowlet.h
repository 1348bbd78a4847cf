/* Loads the eBPF program that chooses paths, and keeps its maps in step. It may be left out. */
#ifndef PROBE_FLOWLET_H
#define PROBE_FLOWLET_H

#include "base/prefix.h"
#include "probe/flowlet_maps.h"

/* Fails if this build lacks the program. */
bool flowlets_check_built(struct error *error);

struct flowlets;

/* Needs CAP_BPF and CAP_NET_ADMIN. Without CAP_PERFMON too, some kernels' verifiers refuse it. */
struct flowlets *flowlets_open(enum flowlet_unit unit, int64_t gap_ns, struct error *error);

/* The program stays attached. Takes NULL. */
void flowlets_close(struct flowlets *flowlets);

/* Gives the way's number, and attaches the program to its interface. */
bool flowlets_add_way(struct flowlets *flowlets, const struct flowlet_way *way, __u32 *number,
                      struct error *error);

bool flowlets_put(struct flowlets *flowlets, const struct prefix *prefix,
                  const struct flowlet_slots *slots, struct error *error);

/* Removes the prefixes that have not been put since the last sweep. */
void flowlets_sweep(struct flowlets *flowlets);

/* Notes where someone has removed the program, so that the next way there attaches it again. */
void flowlets_survey(struct flowlets *flowlets);

/* From every interface, whichever run attached it. */
void flowlets_detach_all(void);

#endif

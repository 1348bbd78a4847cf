/* What the path service told a host, and what the host has made of it. */
#ifndef PROBE_STEER_PATHS_H
#define PROBE_STEER_PATHS_H

#include "base/labels.h"
#include "base/prefix.h"
#include "fabric/path_service.h"
#include "fabric/pinning.h"
#include "label/srh.h"

/* A destination's traffic is cut into so many equal slots, each of which takes one path. */
#define STEER_SLOTS 128
#define NO_PATH UINT8_MAX

/* Why a path is not usable, in the order in which such paths are put up with. */
enum harm { HARM_NONE, HARM_SLIGHT, HARM_DRAINED, HARM_GRAVE, HARM_TOTAL };

enum standing { PATH_IN, PATH_RETURNING, PATH_HELD_IN, PATH_OUT };

struct steer_path {
    char *name;
    struct address address, address6; /* the host's own, on the path's uplink */
    struct label_stack stack;
    struct sid_list sids;
    enum harm harm;
    uint32_t weight;
    /* For steer_choice.h to set: */
    enum standing standing;
    int64_t returned_ns;
};

struct steer_destination {
    char *name;
    struct prefix_list prefixes;
    struct steer_path *paths;
    uint32_t path_count; /* 1 to STEER_SLOTS */
    /* Likewise: */
    uint8_t slots[STEER_SLOTS];
    bool is_decided;
};

/* Starts zeroed. */
struct steer_paths {
    enum plane plane;
    struct steer_destination *destinations; /* by name */
    size_t count;
};

enum srh_choice { SRH_INSERT, SRH_ENCAPSULATE, SRH_BY_DESTINATION };

/*
 * Reads an answer of /v1/paths. A host to which there is no choice of path is left to this host's
 * own routes. If `is_stale` all hosts are, and each policy has only its first path of those
 * that were least harmed.
 * Call steer_paths_free whatever the outcome.
 */
bool steer_paths_read(struct steer_paths *paths, const json_t *answer, bool is_stale,
                      enum srh_choice srh, struct error *error);
void steer_paths_free(struct steer_paths *paths);

const struct steer_destination *steer_paths_find(const struct steer_paths *paths, const char *name);

#endif

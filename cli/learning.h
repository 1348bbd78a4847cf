/* Learning the topology as the command line asks, for `topo` and the collector. */
#ifndef CLI_LEARNING_H
#define CLI_LEARNING_H

#include "base/options.h"
#include "collector/learner.h"

#define LEARN_TIMEOUT_FLAG                                                                         \
    {                                                                                              \
        "timeout", "TIME", "give up on peers that have not sent their tables (30s)"                \
    }

extern const struct option_spec LEARNING_FLAGS[];

bool asks_to_learn(const struct options *options);

/* Operands are further peers. Call learner_settings_free whatever the outcome. */
bool read_learning_flags(const struct options *options, struct learner_settings *settings,
                         struct error *error);

/* As learn_once. It also fails if no node was learned. */
bool learn_from_flags(const struct options *options, const struct topology *file,
                      struct learned *learned, struct error *error);

/* Logs what is missing from a learned topology, and what it assumes. */
void log_learning(const struct topology *topology);

#endif

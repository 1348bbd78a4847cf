/* What the fuzzers do with an UPDATE that the decoder has taken. */
#ifndef TESTS_FUZZ_CONSUME_H
#define TESTS_FUZZ_CONSUME_H

#include "correlate/sightings.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Files its routes in the feed, if there is one, and aborts unless they survive being sent on. */
void consume_update(struct view *view, struct feed *feed, struct update *update);

/* Learns a topology, aborts unless that can be read back, and frees the view. */
void consume_view(struct view *view);

#endif

/*
 * Reports that no collector has taken yet, in files that outlive the process. While the disk fails,
 * they go to a bounded store in memory. For one thread at a time.
 */
#ifndef PROBE_SPOOL_H
#define PROBE_SPOOL_H

#include "base/error.h"
#include "probe/spool_file.h"

#define DEFAULT_SPOOL_BYTES (64 << 20)
#define MEMORY_SPOOL_BYTES (4 << 20)

struct spool;

/* Makes and locks the folder, and takes up what it holds. With NULL it uses only memory. */
struct spool *spool_open(const char *folder, uint64_t most_bytes, struct error *error);
void spool_close(struct spool *spool);

/* Returns the parcel's ticket; a newer parcel has a higher one. The oldest make room for it. */
uint64_t spool_put(struct spool *spool, const struct parcel *parcel, int64_t now_ns);

/* The highest ticket below that one, or 0. */
uint64_t spool_before(const struct spool *spool, uint64_t ticket);

/* Replaces what the parcel held. False if it is gone, as it also is once found damaged. */
bool spool_get(struct spool *spool, uint64_t ticket, struct parcel *parcel);

/* Takes a ticket that is gone already. */
void spool_remove(struct spool *spool, uint64_t ticket);

#endif

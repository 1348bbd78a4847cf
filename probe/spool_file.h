/* One file of a spool: records that are appended, and struck out in place. See docs/agent.md. */
#ifndef PROBE_SPOOL_FILE_H
#define PROBE_SPOOL_FILE_H

#include "base/buffer.h"
#include "base/id_list.h"

#define SPOOL_VERSION 1

/* A packed report, and whose it is. */
struct parcel {
    char job[256];
    struct buffer report;
};

struct spool_file {
    uint32_t number;
    char *path; /* NULL for one in memory */
    int fd;     /* -1 for one on disk that is no longer written */
    uint64_t size;
    struct id_list waiting; /* where each record that is not struck out starts, in order */
};

size_t spool_record_size(const struct parcel *parcel);

/* These take over the path. Call spool_file_close whatever the outcome; errno has the cause. */
bool spool_file_create(struct spool_file *file, uint32_t number, char *path);
bool spool_file_load(struct spool_file *file, uint32_t number, char *path, uint64_t *damaged_bytes);

/* A failure may leave a torn record, so append nothing after one. */
bool spool_file_append(struct spool_file *file, const struct parcel *parcel);

/* Nothing more will be appended. */
void spool_file_seal(struct spool_file *file);

/* Replaces what the parcel held. False if the record has been damaged, or cannot be read. */
bool spool_file_read(const struct spool_file *file, uint32_t offset, struct parcel *parcel);

/* `place` is the record's in `waiting`. */
void spool_file_strike(struct spool_file *file, uint32_t place);

void spool_file_close(struct spool_file *file, bool removes);

#endif

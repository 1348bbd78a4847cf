#include "probe/spool.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/folder.h"
#include "base/log.h"
#include "base/units.h"

/* The oldest reports go a file at a time. */
#define LEAST_FILES 16
#define MOST_FILE_BYTES (1 << 20)
/* A file in memory takes a descriptor, so it counts for at least this. */
#define LEAST_MEMORY_BYTES (64 << 10)
#define DISK_RETRY_PAUSE (5 * SECOND)

#define NAME_START "reports-"
#define NAME_DIGITS 10

struct spool {
    char *folder; /* or NULL */
    int lock;
    uint64_t most_bytes;
    struct spool_file *files; /* the oldest first */
    size_t count, capacity;
    uint32_t last_number;
    uint32_t open_number;  /* of the file that is being written, which is the last; or 0 */
    int64_t disk_retry_ns; /* 0 while the disk works */
    uint64_t dropped;
    struct log_limit disk_log, memory_log, overflow_log, damage_log;
};

static uint64_t ticket_of(const struct spool_file *file, uint32_t place)
{
    return (uint64_t)file->number << 32 | file->waiting.ids[place];
}

static char *path_of(const struct spool *spool, uint32_t number)
{
    return xasprintf("%s/" NAME_START "%0*u.v%d", spool->folder, NAME_DIGITS, number,
                     SPOOL_VERSION);
}

static void add_file(struct spool *spool, const struct spool_file *file)
{
    spool->files = array_reserve(spool->files, &spool->capacity, spool->count + 1, sizeof *file);
    spool->files[spool->count++] = *file;
}

static void remove_file(struct spool *spool, struct spool_file *file)
{
    if (file->number == spool->open_number)
        spool->open_number = 0;
    spool_file_close(file, true);
    memmove(file, file + 1, (size_t)(spool->files + --spool->count - file) * sizeof *file);
}

static struct spool_file *open_file(const struct spool *spool)
{
    return spool->files && spool->open_number ? &spool->files[spool->count - 1] : NULL;
}

static void seal(struct spool *spool)
{
    struct spool_file *file = open_file(spool);
    if (!file)
        return;
    spool->open_number = 0;
    spool_file_seal(file);
    if (!file->waiting.count)
        remove_file(spool, file);
}

static uint64_t bound_of(const struct spool *spool, bool on_disk)
{
    return on_disk ? spool->most_bytes : MEMORY_SPOOL_BYTES;
}

static uint64_t charge_of(const struct spool_file *file, bool on_disk)
{
    return on_disk != (file->path != NULL)              ? 0
           : on_disk || file->size > LEAST_MEMORY_BYTES ? file->size
                                                        : LEAST_MEMORY_BYTES;
}

static void make_room(struct spool *spool, bool on_disk, uint64_t needed)
{
    uint64_t dropped = 0;
    for (size_t i = 0; i < spool->count; i++)
        needed += charge_of(&spool->files[i], on_disk);
    for (size_t i = 0; i < spool->count && needed > bound_of(spool, on_disk);) {
        struct spool_file *file = &spool->files[i];
        if (on_disk != (file->path != NULL)) {
            i++;
            continue;
        }
        needed -= charge_of(file, on_disk);
        dropped += file->waiting.count;
        remove_file(spool, file);
    }
    spool->dropped += dropped;
    if (dropped && log_limit_allows(&spool->overflow_log))
        log_warning("the spool %s is full; dropping the oldest reports, %" PRIu64 " so far",
                    on_disk ? "(see --spool-size)" : "in memory", spool->dropped);
}

/* On failure errno has the cause. */
static bool write_to(struct spool *spool, bool on_disk, const struct parcel *parcel)
{
    uint64_t size = spool_record_size(parcel), most = bound_of(spool, on_disk) / LEAST_FILES;
    make_room(spool, on_disk, size);
    struct spool_file fresh, *file = open_file(spool);
    bool fits = file && on_disk == (file->path != NULL) &&
                file->size + size <= (most < MOST_FILE_BYTES ? most : MOST_FILE_BYTES);
    if (fits && spool_file_append(file, parcel))
        return true;
    if (fits)
        seal(spool);

    uint32_t number = ++spool->last_number;
    if (!spool_file_create(&fresh, number, on_disk ? path_of(spool, number) : NULL) ||
        !spool_file_append(&fresh, parcel)) {
        int cause = errno;
        spool_file_close(&fresh, fresh.fd >= 0);
        errno = cause;
        return false;
    }
    seal(spool);
    add_file(spool, &fresh);
    spool->open_number = number;
    return true;
}

static bool try_disk(struct spool *spool, const struct parcel *parcel, int64_t now_ns)
{
    if (!spool->folder || now_ns < spool->disk_retry_ns)
        return false;
    bool ok = write_to(spool, true, parcel);
    int cause = errno;
    if (!ok && log_limit_allows(&spool->disk_log))
        log_warning("cannot write the spool in %s: %s; new reports wait in memory only",
                    spool->folder, strerror(cause));
    if (ok && spool->disk_retry_ns)
        log_info("the spool in %s can be written again", spool->folder);
    spool->disk_retry_ns = ok ? 0 : now_ns + DISK_RETRY_PAUSE;
    return ok;
}

uint64_t spool_put(struct spool *spool, const struct parcel *parcel, int64_t now_ns)
{
    if (try_disk(spool, parcel, now_ns) || write_to(spool, false, parcel))
        return spool_before(spool, UINT64_MAX);
    if (log_limit_allows(&spool->memory_log))
        log_warning("dropped a report that even memory would not take: %s", strerror(errno));
    return 0;
}

/* Finds the highest ticket below that one. */
static struct spool_file *find_before(const struct spool *spool, uint64_t ticket, uint32_t *place)
{
    for (size_t i = spool->count; i-- > 0;) {
        struct spool_file *file = &spool->files[i];
        for (*place = file->number > ticket >> 32 ? 0 : file->waiting.count; (*place)-- > 0;)
            if (ticket_of(file, *place) < ticket)
                return file;
    }
    return NULL;
}

static struct spool_file *find(const struct spool *spool, uint64_t ticket, uint32_t *place)
{
    struct spool_file *file = find_before(spool, ticket + 1, place);
    return file && ticket_of(file, *place) == ticket ? file : NULL;
}

uint64_t spool_before(const struct spool *spool, uint64_t ticket)
{
    uint32_t place;
    const struct spool_file *file = find_before(spool, ticket, &place);
    return file ? ticket_of(file, place) : 0;
}

bool spool_get(struct spool *spool, uint64_t ticket, struct parcel *parcel)
{
    uint32_t place;
    const struct spool_file *file = find(spool, ticket, &place);
    if (!file || spool_file_read(file, file->waiting.ids[place], parcel))
        return file != NULL;
    if (log_limit_allows(&spool->damage_log))
        log_warning("dropped a report that cannot be read back from %s",
                    file->path ? file->path : "memory");
    spool_remove(spool, ticket);
    return false;
}

void spool_remove(struct spool *spool, uint64_t ticket)
{
    uint32_t place;
    struct spool_file *file = find(spool, ticket, &place);
    if (!file)
        return;
    spool_file_strike(file, place);
    if (!file->waiting.count && file->number != spool->open_number)
        remove_file(spool, file);
}

/* Returns how many reports wait in it. */
static uint32_t take_up(struct spool *spool, const char *name)
{
    if (strncmp(name, NAME_START, strlen(NAME_START)) != 0)
        return 0;
    uint32_t number = (uint32_t)strtoul(name + strlen(NAME_START), NULL, 10);
    char *path = path_of(spool, number);
    if (!number || number > INT32_MAX || strcmp(strrchr(path, '/') + 1, name) != 0) {
        log_warning("leaving %s/%s alone: it is not of spool version %d", spool->folder, name,
                    SPOOL_VERSION);
        free(path);
        return 0;
    }
    struct spool_file file;
    uint64_t damaged = 0;
    spool->last_number = number;
    bool ok = spool_file_load(&file, number, path, &damaged);
    if (!ok)
        log_warning("cannot read %s: %s", path, strerror(errno));
    if (damaged)
        log_warning("skipped %" PRIu64 " damaged byte%s of %s", damaged, plural(damaged), path);
    if (file.waiting.count)
        add_file(spool, &file);
    else
        spool_file_close(&file, ok);
    return file.waiting.count;
}

static bool load(struct spool *spool, struct error *error)
{
    struct dirent **entries;
    uint64_t waiting = 0;
    int count = scandir(spool->folder, &entries, NULL, alphasort);
    if (count < 0)
        return FAIL(error, "cannot read %s: %s", spool->folder, strerror(errno));
    for (int i = 0; i < count; i++) {
        waiting += take_up(spool, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
    if (waiting)
        log_info("%s holds %" PRIu64 " report%s to resend", spool->folder, waiting,
                 plural(waiting));
    return true;
}

struct spool *spool_open(const char *folder, uint64_t most_bytes, struct error *error)
{
    struct spool *spool = xcalloc(1, sizeof *spool);
    *spool = (struct spool){.folder = xstrdup(folder), .lock = -1, .most_bytes = most_bytes};
    if (!folder)
        return spool;
    if (folder_create(folder, error))
        spool->lock = folder_lock(folder, error);
    if (spool->lock >= 0 && load(spool, error))
        return spool;
    spool_close(spool);
    return NULL;
}

void spool_close(struct spool *spool)
{
    if (!spool)
        return;
    uint64_t lost = 0;
    seal(spool);
    for (size_t i = 0; i < spool->count; i++) {
        lost += spool->files[i].path ? 0 : spool->files[i].waiting.count;
        spool_file_close(&spool->files[i], false);
    }
    if (lost)
        log_warning("lost %" PRIu64 " report%s that waited in memory", lost, plural(lost));
    if (spool->lock >= 0)
        close(spool->lock);
    free(spool->files);
    free(spool->folder);
    free(spool);
}

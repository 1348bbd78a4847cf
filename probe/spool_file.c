#include "probe/spool_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/cursor.h"
#include "base/intern.h"

#define MAGIC (0x53575300 | SPOOL_VERSION) /* "SWS" */
#define MOST_FILE_BYTES (64 << 20)

/* The checksum covers all from the length on. */
enum record_offset { STATE = 4, CHECKSUM = 5, LENGTH = 13, BODY = 17 };

/* Whatever else damage makes of it counts as waiting, as a repeat does no harm. */
enum record_state { WAITING = 'W', DONE = 'D' };

size_t spool_record_size(const struct parcel *parcel)
{
    return BODY + 1 + strlen(parcel->job) + parcel->report.length;
}

/* The size of the sound record that the bytes start with, or 0. */
static size_t measure(const uint8_t *bytes, size_t length)
{
    struct cursor in = cursor_over(bytes, length);
    if (cursor_u32(&in) != MAGIC)
        return 0;
    cursor_u8(&in);
    uint64_t checksum = cursor_number(&in, LENGTH - CHECKSUM);
    struct cursor body = cursor_part(&in, cursor_u32(&in));
    size_t size = BODY + body.left;
    cursor_take(&body, cursor_u8(&body));
    return !body.failed && hash_bytes(bytes + LENGTH, size - LENGTH) == checksum ? size : 0;
}

static int borrow(const struct spool_file *file)
{
    return file->fd >= 0 ? file->fd : open(file->path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
}

static void give_back(const struct spool_file *file, int fd)
{
    int cause = errno;
    if (fd != file->fd)
        close(fd);
    errno = cause;
}

bool spool_file_create(struct spool_file *file, uint32_t number, char *path)
{
    *file = (struct spool_file){number};
    file->fd = path ? open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600)
                    : memfd_create("spool", MFD_CLOEXEC);
    file->path = path;
    return file->fd >= 0;
}

/* After damage it tries each byte as the start of the next record. */
static void index_records(struct spool_file *file, const uint8_t *bytes, size_t length,
                          uint64_t *damaged_bytes)
{
    for (size_t at = 0; at < length;) {
        size_t size = measure(bytes + at, length - at);
        if (size && bytes[at + STATE] != DONE)
            id_list_add(&file->waiting, (uint32_t)at);
        *damaged_bytes += !size;
        at += size ? size : 1;
    }
}

bool spool_file_load(struct spool_file *file, uint32_t number, char *path, uint64_t *damaged_bytes)
{
    *file = (struct spool_file){.number = number, .fd = -1};
    file->path = path;
    struct stat status;
    ssize_t length = -1;
    int fd = borrow(file);
    if (fd >= 0 && fstat(fd, &status) == 0) {
        file->size = (uint64_t)status.st_size;
        size_t most = file->size < MOST_FILE_BYTES ? file->size : MOST_FILE_BYTES;
        uint8_t *bytes = xcalloc(most + 1, 1);
        length = pread(fd, bytes, most, 0);
        index_records(file, bytes, length > 0 ? (size_t)length : 0, damaged_bytes);
        free(bytes);
    }
    give_back(file, fd);
    return length >= 0;
}

bool spool_file_append(struct spool_file *file, const struct parcel *parcel)
{
    size_t size = spool_record_size(parcel), done = 0;
    struct buffer record = {0};
    buffer_number(&record, MAGIC, STATE);
    buffer_number(&record, WAITING, 1);
    buffer_number(&record, 0, LENGTH - CHECKSUM);
    buffer_number(&record, size - BODY, BODY - LENGTH);
    buffer_number(&record, strlen(parcel->job), 1);
    buffer_append(&record, parcel->job, strlen(parcel->job));
    buffer_append(&record, parcel->report.bytes, parcel->report.length);
    store_number((uint8_t *)record.bytes + CHECKSUM,
                 hash_bytes(record.bytes + LENGTH, size - LENGTH), LENGTH - CHECKSUM);

    ssize_t step;
    while (done < size && (step = write(file->fd, record.bytes + done, size - done)) > 0)
        done += (size_t)step;
    if (done == size)
        id_list_add(&file->waiting, (uint32_t)file->size);
    file->size += done;
    buffer_free(&record);
    return done == size;
}

void spool_file_seal(struct spool_file *file)
{
    if (file->path && file->fd >= 0) {
        close(file->fd);
        file->fd = -1;
    }
}

static bool read_record(int fd, uint32_t offset, uint64_t most, struct parcel *parcel)
{
    uint8_t field[BODY - LENGTH];
    if (pread(fd, field, sizeof field, offset + LENGTH) != sizeof field)
        return false;
    struct cursor in = cursor_over(field, sizeof field);
    size_t size = BODY + (size_t)cursor_u32(&in);
    if (size > most)
        return false;
    uint8_t *bytes = xcalloc(size, 1);
    bool ok = pread(fd, bytes, size, offset) == (ssize_t)size && measure(bytes, size);
    if (ok) {
        size_t job_length = bytes[BODY], start = BODY + 1 + job_length;
        memcpy(parcel->job, bytes + BODY + 1, job_length);
        parcel->job[job_length] = '\0';
        parcel->report.length = 0;
        buffer_append(&parcel->report, bytes + start, size - start);
    }
    free(bytes);
    return ok;
}

bool spool_file_read(const struct spool_file *file, uint32_t offset, struct parcel *parcel)
{
    int fd = borrow(file);
    bool ok = fd >= 0 && read_record(fd, offset, file->size - offset, parcel);
    give_back(file, fd);
    return ok;
}

void spool_file_strike(struct spool_file *file, uint32_t place)
{
    uint32_t *entry = &file->waiting.ids[place];
    int fd = borrow(file);
    /* Without the mark, the report is only sent again after a restart. */
    ssize_t unused = pwrite(fd, &(uint8_t){DONE}, 1, *entry + STATE);
    (void)unused;
    give_back(file, fd);
    memmove(entry, entry + 1, (--file->waiting.count - place) * sizeof *entry);
}

void spool_file_close(struct spool_file *file, bool removes)
{
    if (file->fd >= 0)
        close(file->fd);
    if (removes && file->path)
        unlink(file->path);
    free(file->path);
    id_list_free(&file->waiting);
}

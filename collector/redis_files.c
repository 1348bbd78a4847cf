#include "collector/redis_files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/memory.h"

/* An earlier release's server holds no lock, but listens until it has saved its snapshot. */
static bool is_listened_on(const char *socket_path)
{
    struct sockaddr_un peer = {.sun_family = AF_UNIX};
    snprintf(peer.sun_path, sizeof peer.sun_path, "%s", socket_path);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool is_up = connect(fd, (struct sockaddr *)&peer, sizeof peer) == 0 || errno == EAGAIN;
    close(fd);
    return is_up;
}

int redis_files_claim(const char *folder, const char *socket_path, struct error *error)
{
    /* The lock is on the folder itself, which needs no room on the disk. */
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int cause = fd < 0 || flock(fd, LOCK_EX | LOCK_NB) != 0 ? errno : 0;
    if (!cause && !is_listened_on(socket_path))
        return fd;
    if (cause && cause != EWOULDBLOCK)
        error_set(error, "cannot lock %s: %s", folder, strerror(cause));
    else
        error_set(error, "an earlier redis-server still runs in %s", folder);
    if (fd >= 0)
        close(fd);
    return -1;
}

static void remove_file(int folder, const char *name)
{
    unlinkat(folder, name, 0);
}

/* A power cut can leave zeros where data was due. Redis mends a short tail, but not that. */
static void trim_zeros(int folder, const char *name)
{
    int fd = openat(folder, name, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return;
    off_t size = lseek(fd, 0, SEEK_END), end = size;
    char block[4096];
    for (size_t kept = 0; end > 0 && !kept;) {
        kept = end < (off_t)sizeof block ? (size_t)end : sizeof block;
        if (pread(fd, block, kept, end - (off_t)kept) != (ssize_t)kept)
            break;
        for (; kept && !block[kept - 1]; kept--)
            end--;
    }
    if (end < size && ftruncate(fd, end) == 0)
        fsync(fd);
    close(fd);
}

static void for_each_file(const char *path, const char *pattern, void (*act)(int, const char *))
{
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (const struct dirent *entry = readdir(folder); entry; entry = readdir(folder))
        if (fnmatch(pattern, entry->d_name, 0) == 0)
            act(dirfd(folder), entry->d_name);
    closedir(folder);
}

/*
 * With its log on, Redis ignores dump.rdb. But a log in the single file of Redis 6 may start with
 * a snapshot, and Redis 7 adopts such a file. So one atomic rename converts the folder.
 */
static bool adopt_snapshot(const char *folder, struct error *error)
{
    char *manifest = xasprintf("%s/appendonlydir/appendonly.aof.manifest", folder);
    char *snapshot = xasprintf("%s/dump.rdb", folder);
    char *log = xasprintf("%s/appendonly.aof", folder);
    bool ok = access(manifest, F_OK) == 0 || access(log, F_OK) == 0 || rename(snapshot, log) == 0 ||
              errno == ENOENT || FAIL(error, "cannot rename %s: %s", snapshot, strerror(errno));
    free(manifest);
    free(snapshot);
    free(log);
    return ok;
}

bool redis_files_prepare(const char *folder, struct error *error)
{
    char *logs = xasprintf("%s/appendonlydir", folder);
    for_each_file(folder, "temp-rewriteaof-*.aof", remove_file);
    for_each_file(logs, "appendonly.aof.*.incr.aof", trim_zeros);
    free(logs);
    return adopt_snapshot(folder, error);
}

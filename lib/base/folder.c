#include "base/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"

bool folder_create(const char *path, struct error *error)
{
    char *partial = xasprintf("%s/", path);
    bool ok = *path || FAIL(error, "the folder's name is empty");
    for (char *slash = strchr(partial + 1, '/'); ok && slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(partial, 0700) != 0 && errno != EEXIST)
            ok = FAIL(error, "cannot create %s: %s", partial, strerror(errno));
        *slash = '/';
    }
    free(partial);
    return ok;
}

static int open_lock(const char *path, int flags)
{
    char *name = xasprintf("%s/lock", path);
    int fd = open(name, flags | O_CLOEXEC | O_NOFOLLOW, 0600);
    free(name);
    return fd;
}

int folder_lock(const char *path, struct error *error)
{
    int fd = open_lock(path, O_RDWR | O_CREAT);
    struct flock lock = {.l_type = F_WRLCK};
    if (fd < 0) {
        error_set(error, "cannot write in %s: %s", path, strerror(errno));
    } else if (fcntl(fd, F_SETLK, &lock) != 0) {
        close(fd);
        fd = -1;
        error_set(error, "%s is in use by process %d", path, (int)folder_holder(path));
    }
    return fd;
}

pid_t folder_holder(const char *path)
{
    int fd = open_lock(path, O_RDONLY);
    if (fd < 0)
        return 0;
    struct flock lock = {.l_type = F_WRLCK};
    bool held = fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    close(fd);
    return held ? lock.l_pid : 0;
}

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

char *default_state_folder(const char *user)
{
    const char *given = variable("STATE_DIRECTORY"); /* systemd's, which may be a list */
    if (given)
        return xasprintf("%.*s", (int)strcspn(given, ":"), given);
    const char *state = user ? NULL : variable("XDG_STATE_HOME");
    if (state)
        return xasprintf("%s/spinewalk", state);
    const char *home = user ? NULL : variable("HOME");
    const struct passwd *entry = home ? NULL : user ? getpwnam(user) : getpwuid(geteuid());
    return xasprintf("%s/.local/state/spinewalk", home ? home : entry ? entry->pw_dir : "");
}

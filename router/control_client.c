#include "router/control_client.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"

#define PATIENCE (30 * SECOND)

bool control_address(const char *path, struct sockaddr_un *address, struct error *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address->sun_path)
        return FAIL(error, "the path %s is too long for a socket", path);
    memcpy(address->sun_path, path, strlen(path));
    return true;
}

int control_connect(const char *path, struct error *error)
{
    struct sockaddr_un address;
    if (!control_address(path, &address, error))
        return -1;
    struct timeval patience = timeval_from_ns(PATIENCE);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
        connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    error_set(error, "no router answers on %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

json_t *control_ask(const char *path, const char *request, struct error *error)
{
    int fd = control_connect(path, error);
    if (fd < 0)
        return NULL;
    char *line = xasprintf("%s\n", request);
    size_t size = strlen(line);
    send(fd, line, size, MSG_NOSIGNAL);
    FILE *answer = allocated(fdopen(fd, "r"));
    json_t *rows = json_array();
    ssize_t length;
    while ((length = getline(&line, &size, answer)) > 1 &&
           json_array_append_new(rows, json_loads(line, 0, NULL)) == 0)
        continue;
    free(line);
    fclose(answer);
    if (length == 1)
        return rows;
    json_decref(rows);
    error_set(error, "the router on %s gave no whole answer", path);
    return NULL;
}

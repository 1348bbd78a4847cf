/* Any bytes as a topology file. What is read must be written in a form that reads back. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fabric/topology_file.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static struct topology *read_bytes(const void *bytes, size_t length)
{
    int fd = memfd_create("topology", 0);
    char path[32];
    struct error error;
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    if (write(fd, bytes, length) != (ssize_t)length)
        abort();
    struct topology *topology = topology_read(path, &error);
    close(fd);
    return topology;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    struct topology *topology = read_bytes(bytes, length);
    if (!topology)
        return 0;
    json_t *json = topology_json(topology);
    char *text = allocated(json_dumps(json, 0));
    struct topology *again = read_bytes(text, strlen(text));
    if (!again || again->vertex_count != topology->vertex_count ||
        again->cable_count != topology->cable_count)
        abort();
    free(text);
    json_decref(json);
    topology_free(again);
    topology_free(topology);
    return 0;
}

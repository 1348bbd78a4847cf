/* Finds a running lab and enters its namespaces. */
#include "contrib/lab/lab.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/folder.h"
#include "base/memory.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

bool lab_locate(struct lab *lab, const char *name, struct error *error)
{
    *lab = (struct lab){0};
    if (!*name || name[strspn(name, NAME_CHARACTERS)])
        return FAIL(error, "a lab's name has only letters, digits, - and _");
    const char *temporary = getenv("TMPDIR");
    lab->folder = xasprintf("%s/spinewalk-lab-%u-%s", temporary && *temporary ? temporary : "/tmp",
                            getuid(), name);
    /* The name is predictable, so someone else may have been there first. */
    struct stat status;
    if (lstat(lab->folder, &status) == 0 &&
        (!S_ISDIR(status.st_mode) || status.st_uid != getuid() || status.st_mode & 022))
        return FAIL(error, "%s is not a private folder of yours", lab->folder);
    lab->keeper = folder_holder(lab->folder);
    return true;
}

bool lab_load(struct lab *lab, struct topology_source source, struct error *error)
{
    lab->topology = topology_read_source(source, error);
    bool ok = lab->topology && number_if_bare(&lab->topology, error);
    if (ok)
        name_ports(lab);
    return ok;
}

static bool join(const char *path, int kind, struct error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool ok = (fd >= 0 && setns(fd, kind) == 0) ||
              FAIL(error, "cannot enter %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return ok;
}

/* A lab that was built without privilege has a user namespace of its own. */
bool lab_join(const struct lab *lab, struct error *error)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/ns/user", (int)lab->keeper);
    struct stat own, keepers;
    return stat("/proc/self/ns/user", &own) != 0 ||
           (stat(path, &keepers) == 0 && own.st_ino == keepers.st_ino) ||
           join(path, CLONE_NEWUSER, error);
}

bool lab_attach(struct lab *lab, const char *name, struct error *error)
{
    if (!lab_locate(lab, name, error))
        return false;
    if (!lab->keeper)
        return FAIL(error, "the lab \"%s\" is not up; start it with 'spinewalk-lab up'", name);
    char *path = xasprintf("%s/topology.json", lab->folder);
    bool ok = lab_load(lab, (struct topology_source){path}, error) && lab_join(lab, error);
    free(path);
    return ok;
}

void lab_close(struct lab *lab)
{
    free(lab->folder);
    free(lab->port_names);
    topology_free(lab->topology);
}

bool lab_find_switch(const struct lab *lab, const char *name, uint32_t *node, struct error *error)
{
    return topology_require(lab->topology, name, node, error) &&
           (!is_host(lab->topology, *node) || FAIL(error, "\"%s\" is a host, not a switch", name));
}

bool lab_enter(const struct lab *lab, uint32_t namespace, struct error *error)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", (int)lab->keeper,
             namespace_descriptor(namespace));
    return join(path, CLONE_NEWNET, error);
}

struct netlink *lab_netlink(const struct lab *lab, uint32_t namespace, struct error *error)
{
    return lab_enter(lab, namespace, error) ? netlink_open(error) : NULL;
}

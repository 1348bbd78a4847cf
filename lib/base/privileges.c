#include "base/privileges.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/log.h"
#include "base/memory.h"

#define MOST_CAPABILITIES 64

static bool read_permitted(uint64_t *permitted, struct error *error)
{
    cap_t state = cap_get_proc();
    if (!state)
        return FAIL(error, "cannot read the capabilities: %s", strerror(errno));
    *permitted = 0;
    for (cap_value_t number = 0; number < MOST_CAPABILITIES; number++) {
        cap_flag_value_t value;
        if (cap_get_flag(state, number, CAP_PERMITTED, &value) == 0 && value == CAP_SET)
            *permitted |= CAPABILITY(number);
    }
    cap_free(state);
    return true;
}

/* This empties the inheritable set, and with it the ambient one: capabilities(7). */
static bool hold_only(uint64_t held, struct error *error)
{
    cap_t state = allocated(cap_init());
    bool ok = true;
    for (cap_value_t number = 0; ok && number < MOST_CAPABILITIES; number++)
        ok = !(held & CAPABILITY(number)) ||
             (cap_set_flag(state, CAP_PERMITTED, 1, &number, CAP_SET) == 0 &&
              cap_set_flag(state, CAP_EFFECTIVE, 1, &number, CAP_SET) == 0);
    ok = (ok && cap_set_proc(state) == 0) ||
         FAIL(error, "cannot set the capabilities: %s", strerror(errno));
    cap_free(state);
    return ok;
}

static bool clear_bounding_set(struct error *error)
{
    for (cap_value_t number = 0; cap_get_bound(number) >= 0; number++)
        if (cap_drop_bound(number) != 0)
            return FAIL(error, "cannot clear the bounding set: %s", strerror(errno));
    return true;
}

static const struct passwd *find_user(const char *user, struct error *error)
{
    const struct passwd *entry = getpwnam(user);
    if (!entry)
        error_set(error, "there is no user \"%s\"", user);
    return entry;
}

bool privileges_check_user(const char *user, struct error *error)
{
    return !user || find_user(user, error);
}

static bool become(const char *user, struct error *error)
{
    const struct passwd *entry = find_user(user, error);
    if (!entry)
        return false;
    uid_t uid = entry->pw_uid;
    gid_t gid = entry->pw_gid;
    if (getuid() == uid && geteuid() == uid)
        return true;
    return (prctl(PR_SET_KEEPCAPS, 1L, 0L, 0L, 0L) == 0 && initgroups(user, gid) == 0 &&
            setresgid(gid, gid, gid) == 0 && setresuid(uid, uid, uid) == 0 &&
            prctl(PR_SET_KEEPCAPS, 0L, 0L, 0L, 0L) == 0) ||
           FAIL(error, "cannot become the user %s: %s", user, strerror(errno));
}

static void log_held(uint64_t held)
{
    struct buffer names = {0};
    for (cap_value_t number = 0; number < MOST_CAPABILITIES; number++) {
        if (!(held & CAPABILITY(number)))
            continue;
        char *name = allocated(cap_to_name(number));
        buffer_printf(&names, "%s%s", names.length ? ", " : "", name);
        cap_free(name);
    }
    log_info("running as uid %u with %s, and no way to gain more", (unsigned)geteuid(),
             held ? names.bytes : "no capabilities");
    buffer_free(&names);
}

bool privileges_drop(const char *user, uint64_t kept, struct error *error)
{
    uint64_t had, held;
    /* The first step makes effective what the next two need. */
    if (!read_permitted(&had, error) || !hold_only(had, error) ||
        (had & CAPABILITY(CAP_SETPCAP) && !clear_bounding_set(error)) ||
        (user && !become(user, error)) || !hold_only(had & kept, error) ||
        !read_permitted(&held, error))
        return false;
    if (held != (had & kept))
        return FAIL(error, "the kernel left other capabilities than those asked for");
    if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0)
        return FAIL(error, "cannot set no_new_privs: %s", strerror(errno));
    log_held(held);
    return true;
}

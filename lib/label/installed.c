#include "label/installed.h"

#include <stdlib.h>

#include "base/memory.h"

static struct installed_route *find(const struct table *table, const struct route_key *key)
{
    return table_find(table, key, sizeof *key, 0);
}

static struct installed_route *find_or_add(struct table *table, const struct route_key *key)
{
    struct installed_route *route = find(table, key);
    if (!route) {
        route = xcalloc(1, sizeof *route);
        route->key = *key;
        table_add(table, route, key, sizeof *key);
    }
    return route;
}

struct installed_route *installed_find(const struct installed *installed,
                                       const struct route_key *key)
{
    return find(&installed->routes, key);
}

void installed_keep(struct installed *installed, const struct route_key *key, uint64_t content)
{
    struct installed_route *route = find_or_add(&installed->routes, key);
    route->is_wanted = true;
    route->content = content;
}

void installed_note_failure(struct installed *installed, const struct error *error)
{
    installed->failures++;
    if (log_limit_allows(&installed->failure_log))
        log_warning("%s", error->message);
}

void installed_remove(struct installed *installed, struct netlink *netlink,
                      struct installed_route *route)
{
    struct error error;
    if (netlink && !fib_delete(netlink, &route->key, &error))
        installed_note_failure(installed, &error);
    table_remove(&installed->routes, route, &route->key, sizeof route->key);
    free(route);
}

struct survey {
    const struct table *before;
    bool (*is_mine)(const struct route_key *);
    struct table found;
};

static void take_route(void *context, const struct route_key *key, bool is_ours)
{
    struct survey *survey = context;
    const struct installed_route *before = find(survey->before, key);
    if (is_ours && survey->is_mine(key))
        find_or_add(&survey->found, key)->content = before ? before->content : 0;
}

bool installed_survey(struct installed *installed, struct netlink *netlink,
                      bool (*is_mine)(const struct route_key *), struct error *error)
{
    struct survey survey = {&installed->routes, is_mine};
    bool ok = fib_list(netlink, take_route, &survey, error);
    table_free(ok ? &installed->routes : &survey.found);
    if (ok)
        installed->routes = survey.found;
    return ok;
}

void installed_want_none(struct installed *installed)
{
    for (size_t slot = 0; slot < installed->routes.slots; slot++)
        if (installed->routes.items[slot])
            ((struct installed_route *)installed->routes.items[slot])->is_wanted = false;
}

/* A removal may move another entry into the same slot, so that one is looked at again. */
struct installed_route *installed_next_unwanted(const struct installed *installed, size_t *slot)
{
    for (; *slot < installed->routes.slots; ++*slot) {
        struct installed_route *route = installed->routes.items[*slot];
        if (route && !route->is_wanted)
            return route;
    }
    return NULL;
}

void installed_free(struct installed *installed)
{
    table_free(&installed->routes);
}

#include "correlate/question.h"

#include "base/memory.h"
#include "base/units.h"
#include "correlate/routes.h"

bool parse_detect(const char *text, double *detect, struct error *error)
{
    return parse_share(text, detect, error) &&
           (*detect <= LOOSEST_BOUND || FAIL(error, "expected at most %s, not \"%s\"",
                                             format_percent(LOOSEST_BOUND).text, text));
}

bool parse_host_pair(const struct topology *topology, const char *source, const char *destination,
                     struct host_pair *pair, struct error *error)
{
    if (!topology_require_host(topology, source, &pair->source, error) ||
        !topology_require_host(topology, destination, &pair->destination, error))
        return false;
    if (pair->source == pair->destination)
        return FAIL(error, "expected two different hosts, not %s twice", source);
    struct intern routes = list_routes(topology, *pair);
    uint32_t count = routes.count;
    intern_free(&routes);
    return count || FAIL(error, "no path joins %s and %s", source, destination);
}

void mark_cable(const struct topology *topology, uint32_t link, bool *scope)
{
    const uint32_t ways[] = {link, topology->links[link].reverse};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        scope[ways[i]] = true;
        if (!is_host(topology, topology->links[ways[i]].to))
            scope[node_element(topology, topology->links[ways[i]].to)] = true;
    }
}

bool *question_scope(const struct topology *topology, const struct question *question)
{
    if (question->link == NONE && !question->between.source)
        return NULL;
    bool *scope = xcalloc(element_count(topology), sizeof *scope);
    if (question->link != NONE) {
        mark_cable(topology, question->link, scope);
        return scope;
    }
    struct intern routes = list_routes(topology, question->between);
    for (uint32_t r = 0; r < routes.count; r++)
        for (uint32_t hop = 1; hop < path_set_get(&routes, r).length; hop++)
            mark_cable(topology, path_link(topology, path_set_get(&routes, r), hop), scope);
    intern_free(&routes);
    return scope;
}

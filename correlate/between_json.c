/* Answers "why is traffic between these two hosts bad", for each direction. */
#include <math.h>

#include "base/json.h"
#include "correlate/routes.h"
#include "correlate/wording.h"
#include "fabric/path_json.h"

/* Real traffic follows IP routes, so it meets a bad entry only if it carries that segment. */
static enum health route_health(const struct topology *topology, const struct verdict *verdict,
                                const struct question *question, struct path route)
{
    enum health health = HEALTH_HEALTHY;
    for (uint32_t hop = 1; hop < route.length; hop++) {
        uint32_t link = path_link(topology, route, hop);
        if (question->is_down && question->is_down[link])
            return HEALTH_FAULTY;
        if (loss_bound(&verdict->clear[link]) > question->detect)
            health = HEALTH_UNKNOWN;
    }
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        bool is_on_route = path_crossings(topology, route, whole(fault->place.element));
        if (is_on_route && fault->is_sure && fault->place.target == NONE)
            return HEALTH_FAULTY;
        if (is_on_route || path_meets(topology, route, &fault->alternatives))
            health = HEALTH_UNKNOWN;
    }
    return verdict->has_stray_loss || verdict->unexplained.count ? HEALTH_UNKNOWN : health;
}

/* Sums the probes that went from one host to the other, as far as their legs are known apart. */
static struct tally tally_one_way(const struct topology *topology, const struct results *results,
                                  struct host_pair pair)
{
    struct tally tally = {0};
    for (uint32_t r = 0; r < results->paths.count; r++) {
        struct path path = result_path(results, r);
        uint32_t turn = path_turn(topology, path), first = path.hops[0];
        uint32_t second = path.hops[turn ? turn : path.length - 1];
        bool is_this_way = first == pair.source && second == pair.destination;
        bool is_other_way = first == pair.destination && second == pair.source;
        if (turn ? (is_this_way || is_other_way) && !lost_of(&results->counts[r]) : is_this_way)
            tally_add(&tally, &results->counts[r]);
    }
    return tally;
}

static json_t *direction_json(const struct topology *topology, const struct verdict *verdict,
                              const struct question *question, struct host_pair pair)
{
    json_t *object = json_pack("{ssss}", "from", vertex_name(topology, pair.source), "to",
                               vertex_name(topology, pair.destination));
    struct intern routes = list_routes(topology, pair);
    json_t *list = json_array();
    uint32_t faulty = 0;
    for (uint32_t r = 0; r < routes.count; r++) {
        enum health health = route_health(topology, verdict, question, path_set_get(&routes, r));
        json_t *entry = json_object();
        put_path(entry, topology, path_set_get(&routes, r));
        json_object_del(entry, "agent");
        put_text(entry, "status", HEALTH_NAMES[health]);
        json_array_append_new(list, entry);
        faulty += health == HEALTH_FAULTY;
    }
    struct tally tally = tally_one_way(topology, verdict->results, pair);
    put_count(object, "faulty_routes", faulty);
    put_tally(put_object(object, "one_way"), &tally);
    json_object_set_new(object, "routes", list);
    intern_free(&routes);
    return object;
}

json_t *between_json(const struct topology *topology, const struct verdict *verdict,
                     const struct question *question)
{
    struct host_pair there = question->between, back = {there.destination, there.source};
    return json_pack("[oo]", direction_json(topology, verdict, question, there),
                     direction_json(topology, verdict, question, back));
}

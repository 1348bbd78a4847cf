#include "correlate/path_observations.h"

#include <math.h>
#include <string.h>

#include "base/json.h"

#define LEAST_LOSSES 3
#define LEAST_LOSS 0.001
#define MOST_FOLLOWED 16
/* Traffic that may have gone by more links than this points at none. */
#define MOST_ELEMENTS 64
#define LEAD_PROBABILITY 0.5
#define FIRST_GROUP (1U << 28)
/* A tenth of what probes need by themselves. */
#define CONVICTING_CONFIDENCE 0.999

char *observation_key(const char *from, const char *to, const char *via)
{
    return xasprintf("%s\t%s\t%s", from, to, via ? via : "");
}

double observed_loss(const json_t *observation)
{
    double lost = fmax(get_real(observation, "lost"), get_real(observation, "retransmissions"));
    double loss = lost / fmax(get_real(observation, "sent"), lost);
    return lost >= LEAST_LOSSES && loss >= LEAST_LOSS ? loss : 0;
}

static bool goes_via(const struct topology *topology, const struct choice *choice, const char *via)
{
    return choice->via == NONE ? !*via : !strcmp(vertex_name(topology, choice->via), via);
}

bool trace_observation(const struct topology *topology, const struct policies *policies,
                       const json_t *observation, struct id_list *elements, struct error *error)
{
    struct destination destination = {0};
    struct segment_compiler compiler;
    struct choices choices = {0};
    struct crossings crossings = {0};
    uint32_t source;
    bool ok =
        topology_require_host(topology, get_text(observation, "from"), &source, error) &&
        find_destination(topology, policies, get_text(observation, "to"), &destination, error);
    bool *is_listed = xcalloc(element_count(topology), sizeof *is_listed);
    segment_compiler_init(&compiler, topology, PLANE_MPLS, MAX_SEGMENTS);
    for (uint32_t t = 0; ok && t < 2 * destination.target_count; t++) {
        compiler.plane = t % 2 ? PLANE_SRV6 : PLANE_MPLS;
        list_choices(&compiler, source, destination.targets[t / 2], NONE, &choices);
    }
    for (uint32_t i = 0; i < choices.count; i++) {
        if (!goes_via(topology, &choices.items[i], get_text(observation, "via")))
            continue;
        choice_crossings(&compiler, &choices.items[i], &crossings);
        for (uint32_t c = 0; c < crossings.count; c++) {
            if (!is_listed[crossings.items[c].element])
                id_list_add(elements, crossings.items[c].element);
            is_listed[crossings.items[c].element] = true;
        }
    }
    segment_compiler_free(&compiler);
    free(is_listed);
    free(choices.items);
    free(crossings.items);
    free(destination.prefixes.items);
    return ok && (elements->count || FAIL(error, "no path to %s goes via \"%s\"", destination.name,
                                          get_text(observation, "via")));
}

static void follow(const struct id_list *elements, double loss, uint32_t group,
                   struct verdict *verdict)
{
    bool is_explained = false;
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        struct fault *fault = &verdict->faults.items[i];
        if (is_slowness(fault) || !id_list_has(elements, fault->place.element))
            continue;
        fault->is_sure |= fault->confidence >= CONVICTING_CONFIDENCE && loss >= fault->loss.low / 2;
        is_explained |= fault->is_sure;
    }
    for (uint32_t i = 0; !is_explained && i < elements->count; i++)
        leads_add(&verdict->leads, (struct lead){whole(elements->ids[i]), false,
                                                 LEAD_PROBABILITY / elements->count, loss, group});
}

void weigh_observations(const struct topology *topology, const struct policies *policies,
                        const json_t *observations, struct verdict *verdict)
{
    uint32_t followed = 0;
    for (struct member m = first_member(observations); m.key && followed < MOST_FOLLOWED;
         m = next_member(m)) {
        struct id_list elements = {0};
        struct error unused;
        if (observed_loss(m.value) <= 0)
            continue;
        if (trace_observation(topology, policies, m.value, &elements, &unused) &&
            elements.count <= MOST_ELEMENTS)
            follow(&elements, observed_loss(m.value), FIRST_GROUP + followed, verdict);
        followed++;
        id_list_free(&elements);
    }
    faults_sort(&verdict->faults);
}

#include "correlate/renumber.h"

static bool move_place(const uint32_t *numbers, struct place *place)
{
    return (place->element = numbers[place->element]) != NONE;
}

static void move_fault(const uint32_t *numbers, struct fault fault, struct faults *faults)
{
    struct places alternatives = fault.alternatives;
    fault.alternatives = (struct places){0};
    if (!move_place(numbers, &fault.place))
        return;
    for (uint32_t i = 0; i < alternatives.count; i++) {
        struct place place = alternatives.items[i];
        if (move_place(numbers, &place))
            places_add(&fault.alternatives, place);
    }
    faults_add(faults, fault);
}

void verdict_renumber(const struct topology *from, const struct topology *to,
                      const struct verdict *verdict, struct verdict *copy)
{
    uint32_t *numbers = xcalloc(element_count(from), sizeof *numbers);
    *copy = (struct verdict){verdict->results,
                             .over = xcalloc(element_count(to), sizeof *copy->over),
                             .clear = xcalloc(element_count(to), sizeof *copy->clear),
                             .total = verdict->total,
                             .total_clear = verdict->total_clear,
                             .background = verdict->background};
    for (uint32_t e = 0; e < element_count(from); e++) {
        numbers[e] = element_is_link(from, e)
                         ? topology_link(to, from->links[e].from, from->links[e].to)
                         : node_element(to, element_node(from, e));
        if (numbers[e] != NONE) {
            copy->over[numbers[e]] = verdict->over[e];
            copy->clear[numbers[e]] = verdict->clear[e];
        }
    }
    for (uint32_t i = 0; i < verdict->faults.count; i++)
        move_fault(numbers, verdict->faults.items[i], &copy->faults);
    for (uint32_t i = 0; i < verdict->leads.count; i++) {
        struct lead lead = verdict->leads.items[i];
        if (move_place(numbers, &lead.place))
            leads_add(&copy->leads, lead);
    }
    for (uint32_t i = 0; i < verdict->unexplained.count; i++)
        id_list_add(&copy->unexplained, verdict->unexplained.ids[i]);
    copy->edges = xcalloc(verdict->edge_count, sizeof *copy->edges);
    for (uint32_t i = 0; i < verdict->edge_count; i++) {
        struct edge edge = verdict->edges[i];
        if (move_place(numbers, &edge.place))
            copy->edges[copy->edge_count++] = edge;
    }
    free(numbers);
}

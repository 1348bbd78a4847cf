/* Words one fault. */
#include <math.h>

#include "base/json.h"
#include "correlate/wording.h"
#include "fabric/segments.h"
#include "fabric/topology_file.h"

/* The model is only a model, so no verdict claims certainty. */
#define MOST_CONFIDENCE 0.9999

static const char *const SYMPTOM_NAMES[] = {
    [SYMPTOM_LOSS] = "loss",
    [SYMPTOM_DOWN] = "down",
    [SYMPTOM_DETOUR] = "detour",
    [SYMPTOM_ACCESS] = "access",
    [SYMPTOM_FORWARDING] = "forwarding",
    [SYMPTOM_MEMBER] = "member",
    [SYMPTOM_FLOWS] = "flows",
    [SYMPTOM_SIZE] = "size",
    [SYMPTOM_DSCP] = "dscp",
    [SYMPTOM_CORRUPTION] = "corruption",
    [SYMPTOM_FLAPPING] = "flapping",
    [SYMPTOM_LATENCY] = "latency",
    [SYMPTOM_JITTER] = "jitter",
};

void put_tally(json_t *object, const struct tally *tally)
{
    put_count(object, "paths", tally->paths);
    put_count(object, "lossy_paths", tally->lossy_paths);
    put_count(object, "sent", tally->sent);
    put_count(object, "received", tally->received);
    put_count(object, "detoured", tally->detoured);
}

static json_t *entry_json(const struct topology *topology, enum plane plane, uint32_t node,
                          uint32_t target)
{
    json_t *entry = json_pack("{ss}", "target", target_name(topology, target));
    if (plane == PLANE_SRV6)
        put_address(entry, "sid", target_sid(topology, target));
    else if (segment_label(topology, node, target) != NONE)
        put_count(entry, "label", segment_label(topology, node, target));
    return entry;
}

static void put_port(json_t *object, const char *key, const char *port)
{
    if (port)
        json_object_set_new(object, key, json_pack("[s]", port));
    else
        json_object_del(object, key);
}

json_t *place_json(const struct topology *topology, enum plane plane, struct place place)
{
    json_t *object = element_json(topology, place.element);
    if (place.target != NONE)
        json_object_set_new(
            object, "entry",
            entry_json(topology, plane, element_node(topology, place.element), place.target));
    if (place.cable < HASHED_CABLE) {
        const struct link *link = &topology->links[place.element];
        put_count(object, "cable", place.cable);
        put_port(object, "from_ports",
                 cable_port(link_cable(topology, place.element, place.cable), link->from));
        put_port(object, "to_ports",
                 cable_port(link_cable(topology, place.element, place.cable), link->to));
    }
    return object;
}

static void put_choosiness(json_t *object, const struct fault *fault)
{
    const struct signs *signs = &fault->signs;
    json_t *classes = signs->classes ? put_list(object, "dscp") : NULL;
    for (int dscp = 0; dscp <= MAX_DSCP; dscp++)
        if (signs->classes >> dscp & 1)
            json_array_append_new(classes, json_integer(dscp));
    json_t *paddings = signs->paddings ? put_list(object, "patterns") : NULL;
    for (enum padding padding = 0; padding < PADDINGS; padding++)
        if (signs->paddings >> padding & 1)
            json_array_append_new(paddings, json_string(padding_name(padding)));
    if (signs->largest_passed)
        put_count(object, "largest_size", signs->largest_passed);
    if (signs->smallest_failed)
        put_count(object, "smallest_lost_size", signs->smallest_failed);
    json_t *flows = fault->symptom == SYMPTOM_FLOWS ? put_list(object, "example_flows") : NULL;
    for (uint32_t i = 0; i < signs->flow_count; i++)
        json_array_append_new(flows, flow_json(signs->flows[i]));
}

static void put_signs(json_t *object, const struct fault *fault)
{
    const struct signs *signs = &fault->signs;
    put_choosiness(object, fault);
    if (signs->corrupted)
        put_count(object, "corrupted", signs->corrupted);
    if (signs->outages)
        put_count(object, "outages", signs->outages);
    if (signs->delay_us > 0)
        put_real(object, "delay_us", round(signs->delay_us));
    if (signs->jitter_us > 0)
        put_real(object, "jitter_us", round(signs->jitter_us));
    if (fault->since_ms)
        put_count(object, "since_ms", (uint64_t)fault->since_ms);
    if (fault->until_ms)
        put_count(object, "until_ms", (uint64_t)fault->until_ms);
}

json_t *fault_json(const struct topology *topology, const struct verdict *verdict,
                   const struct fault *fault)
{
    enum plane plane = results_plane(verdict->results);
    json_t *object = place_json(topology, plane, fault->place);
    put_text(object, "symptom", SYMPTOM_NAMES[fault->symptom]);
    put_real(object, "loss", fault->loss.value);
    json_object_set_new(object, "loss_interval",
                        json_pack("[ff]", fault->loss.low, fault->loss.high));
    put_real(object, "confidence", fmin(fault->confidence, MOST_CONFIDENCE));
    json_t *alternatives = put_list(object, "alternatives");
    for (uint32_t i = 0; i < fault->alternatives.count; i++)
        json_array_append_new(alternatives,
                              place_json(topology, plane, fault->alternatives.items[i]));
    put_signs(object, fault);
    put_tally(put_object(object, "evidence"), &fault->evidence);
    return object;
}

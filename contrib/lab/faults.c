/* Plants each kind of fault on the cables that it concerns, and heals them. */
#include "contrib/lab/faults.h"

#include "base/clock.h"

/* A port has a chain for each, so that these faults add up and heal apart. */
#define LOSS_CHAIN "link"
#define CORRUPTION_CHAIN "corrupt"
#define FLAP_CHAIN "flap"
#define NODE_LOSS_CHAIN "node"

/* The cables that a link's fault concerns: NONE gives the first, and follows the last. */
static uint32_t next_cable(const struct lab *lab, const struct fault *fault, uint32_t cable)
{
    if (fault->only_cable != NONE)
        return cable == NONE ? fault->only_cable : NONE;
    return cable == NONE ? lab->topology->links[fault->link].cable
                         : lab->topology->cables[cable].next_parallel;
}

static bool check_size_can_pass(const struct lab *lab, const struct fault *fault,
                                struct error *error)
{
    uint32_t from = lab->topology->links[fault->link].from, size = fault->victims.larger_than;
    if (size == NONE)
        return true;
    if (!lab_enter(lab, from, error))
        return false;
    uint32_t mtu = port_mtu(port_name(lab, next_cable(lab, fault, NONE), from));
    return size < mtu ||
           FAIL(error, "--larger-than: no packet is larger than the link's MTU of %u", mtu);
}

static struct hook fault_hook(const struct lab *lab, const struct fault *fault, uint32_t cable)
{
    return hook_towards(lab, cable, lab->topology->links[fault->link].to);
}

static void script_fault(struct script *script, const struct fault *fault, const struct hook *hook)
{
    if (fault->kind == FAULT_CORRUPT) {
        script_chain(script, PORT_TABLE, CORRUPTION_CHAIN, hook);
        script_corruption(script, fault->share);
    } else if (fault->kind == FAULT_FLAP) {
        script_chain(script, PORT_TABLE, FLAP_CHAIN, hook);
        script_flap(script, hook);
    } else {
        script_chain(script, PORT_TABLE, LOSS_CHAIN, hook);
        script_loss(script, fault);
    }
}

/* A cable at a time: without root, nft cannot send the rules of a whole bundle at once. */
static bool plant_rules(const struct lab *lab, const struct fault *fault, struct error *error)
{
    bool ok = true;
    for (uint32_t c = NONE; ok && (c = next_cable(lab, fault, c)) != NONE;) {
        struct hook hook = fault_hook(lab, fault, c);
        struct script script = {0};
        script_fault(&script, fault, &hook);
        ok = script_run(&script, lab, hook.vertex, error);
    }
    return ok;
}

static bool plant_flap(const struct lab *lab, const struct fault *fault, struct error *error)
{
    bool ok = plant_rules(lab, fault, error);
    int64_t start_ns = monotonic_ns(); /* shared, so that a bundle flaps as one */
    for (uint32_t c = NONE; ok && (c = next_cable(lab, fault, c)) != NONE;) {
        struct hook hook = fault_hook(lab, fault, c);
        ok = stop_flap_driver(lab, &hook, error) &&
             start_flap_driver(lab, &hook, start_ns, fault->period_ns, error);
    }
    return ok;
}

static bool plant_delay(const struct lab *lab, const struct fault *fault, struct error *error)
{
    bool ok = true;
    for (uint32_t c = NONE; ok && (c = next_cable(lab, fault, c)) != NONE;)
        ok = start_delay(lab, c, lab->topology->links[fault->link].from, fault, error);
    return ok;
}

static bool take_link_down(const struct lab *lab, const struct fault *fault, struct error *error)
{
    bool ok = true;
    for (uint32_t c = NONE; ok && (c = next_cable(lab, fault, c)) != NONE;)
        ok = set_cable(lab, c, false, error);
    return ok && await_routers(lab, false, error);
}

/* With no `fault`, it ends the loss. */
static void script_node_loss(struct script *script, const struct lab *lab, uint32_t node,
                             const struct fault *fault)
{
    for (uint32_t c = 0; c < lab->topology->cable_count; c++) {
        if (!cable_touches(&lab->topology->cables[c], node))
            continue;
        struct hook hook = hook_towards(lab, c, node);
        script_chain(script, PORT_TABLE, NODE_LOSS_CHAIN, &hook);
        if (fault)
            script_loss(script, fault);
    }
}

static bool plant_node_loss(const struct lab *lab, const struct fault *fault, struct error *error)
{
    struct script script = {0};
    script_node_loss(&script, lab, fault->node, fault);
    return script_run(&script, lab, fault->node, error);
}

bool fault_plant(const struct lab *lab, const struct fault *fault, struct error *error)
{
    switch (fault->kind) {
    case FAULT_DOWN:
        return take_link_down(lab, fault, error);
    case FAULT_DELAY:
        return plant_delay(lab, fault, error);
    case FAULT_FLAP:
        return plant_flap(lab, fault, error);
    case FAULT_DROP_SEGMENT:
    case FAULT_MISROUTE_SEGMENT:
        return plant_segment_fault(lab, fault, error);
    default:
        return fault->link == NONE
                   ? plant_node_loss(lab, fault, error)
                   : check_size_can_pass(lab, fault, error) && plant_rules(lab, fault, error);
    }
}

/* Ends what is not a rule, in one direction. */
static bool release_cable(const struct lab *lab, uint32_t cable, uint32_t from, uint32_t to,
                          struct error *error)
{
    struct hook hook = hook_towards(lab, cable, to);
    return stop_flap_driver(lab, &hook, error) && end_delay(lab, cable, from, error);
}

bool heal_link(const struct lab *lab, uint32_t link, struct error *error)
{
    const struct link *ends = &lab->topology->links[link];
    const struct cable *cables = lab->topology->cables;
    struct script script = {0};
    for (uint32_t c = ends->cable; c != NONE; c = cables[c].next_parallel) {
        struct hook hook = hook_towards(lab, c, ends->to);
        script_chain(&script, PORT_TABLE, LOSS_CHAIN, &hook);
        script_chain(&script, PORT_TABLE, CORRUPTION_CHAIN, &hook);
        script_chain(&script, PORT_TABLE, FLAP_CHAIN, &hook);
    }
    bool ok = script_run(&script, lab, hook_towards(lab, ends->cable, ends->to).vertex, error);
    for (uint32_t c = ends->cable; ok && c != NONE; c = cables[c].next_parallel)
        ok = release_cable(lab, c, ends->from, ends->to, error) && set_cable(lab, c, true, error);
    return ok && await_routers(lab, false, error);
}

bool heal_node(const struct lab *lab, uint32_t node, struct error *error)
{
    struct script script = {0};
    script_node_loss(&script, lab, node, NULL);
    script_delete_table(&script, SEGMENT_TABLE);
    return script_run(&script, lab, node, error) && remove_fault_routes(lab, node, error);
}

bool heal_all(const struct lab *lab, struct error *error)
{
    const struct topology *topology = lab->topology;
    bool ok = true;
    for (uint32_t c = 0; ok && c < topology->cable_count; c++) {
        const struct cable *cable = &topology->cables[c];
        ok = release_cable(lab, c, cable->a, cable->b, error) &&
             release_cable(lab, c, cable->b, cable->a, error) && set_cable(lab, c, true, error);
    }
    for (uint32_t v = 0; ok && v < topology->vertex_count; v++) {
        struct script script = {0};
        script_delete_table(&script, PORT_TABLE);
        script_delete_table(&script, SEGMENT_TABLE);
        ok = script_run(&script, lab, v, error) &&
             (is_host(topology, v) || remove_fault_routes(lab, v, error));
    }
    return ok && await_routers(lab, false, error);
}

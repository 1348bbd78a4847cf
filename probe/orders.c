#include "probe/orders.h"

#include <string.h>

#include "base/json.h"
#include "fabric/report.h"
#include "probe/exit.h"
#include "probe/frame.h"

#define LEAST_INTERVAL_MS 50
#define MOST_INTERVAL_MS (HOUR / MILLISECOND)
#define MOST_PATHS 262144
#define MOST_UPLINKS 64
#define LATEST_MS (INT64_C(1) << 43)

uint64_t plan_id_in(const json_t *body)
{
    return strtoull(get_text(body, "plan_id"), NULL, 16);
}

static bool is_within(const json_t *value, json_int_t least, json_int_t most)
{
    return json_is_integer(value) && json_integer_value(value) >= least &&
           json_integer_value(value) <= most;
}

/* Leaves the number alone if the key is absent. */
static bool read_number(const json_t *plan, const char *key, int64_t least, int64_t most,
                        int64_t *number, struct error *error)
{
    const json_t *value = json_object_get(plan, key);
    if (value && !is_within(value, least, most))
        return FAIL(error, "its %s is not a whole number from %lld to %lld", key, (long long)least,
                    (long long)most);
    *number = value ? json_integer_value(value) : *number;
    return true;
}

static bool read_times(const json_t *plan, struct orders *orders, struct error *error)
{
    int64_t interval_ms = 0, until_ms = 0;
    bool ok = read_number(plan, "interval_ms", LEAST_INTERVAL_MS, MOST_INTERVAL_MS, &interval_ms,
                          error) &&
              read_number(plan, "until_ms", 1, LATEST_MS, &until_ms, error) &&
              (interval_ms || FAIL(error, "it has no interval_ms"));
    orders->interval_ns = interval_ms ? interval_ms * MILLISECOND : SECOND;
    orders->until_ns = until_ms ? until_ms * MILLISECOND : INT64_MAX;
    return ok;
}

static bool read_classes(const json_t *list, struct classes *classes, struct error *error)
{
    bool ok = !list || (json_is_array(list) && json_array_size(list) <= MAX_CLASSES);
    for (size_t i = 0; ok && i < json_array_size(list); i++) {
        const json_t *value = json_array_get(list, i);
        uint8_t dscp = (uint8_t)json_integer_value(value);
        ok = is_within(value, 0, MAX_DSCP);
        if (!memchr(classes->dscp, dscp, classes->count))
            classes->dscp[classes->count++] = dscp;
    }
    return ok || FAIL(error, "its dscp is not a list of at most %d numbers from 0 to %d",
                      MAX_CLASSES, MAX_DSCP);
}

static bool read_overrides(const json_t *plan, struct orders *orders, struct error *error)
{
    int64_t rate = 0, size = NONE;
    bool ok = read_number(plan, "rate", 1, MOST_PLAN_RATE, &rate, error) &&
              read_number(plan, "size", 0, MAX_PACKET, &size, error) &&
              read_classes(json_object_get(plan, "dscp"), &orders->classes, error);
    orders->rate = (uint32_t)rate;
    orders->large_size = (uint32_t)size;
    return ok;
}

static bool read_callers(const json_t *list, struct prefix_list *callers, struct error *error)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = json_string_value(json_array_get(list, i));
        struct address address;
        if (!address_parse(text ? text : "", AF_UNSPEC, &address, error))
            return FAIL_WITHIN(error, "its reflect_for");
        struct prefix prefix = host_prefix(&address);
        prefix_list_add(callers, &prefix);
    }
    return true;
}

static bool read_paths(const json_t *plan, struct orders *orders, struct error *error)
{
    if (orders->path_count > MOST_PATHS ||
        json_array_size(json_object_get(plan, "uplinks")) > MOST_UPLINKS)
        return FAIL(error, "it has more than %d paths or %d uplinks", MOST_PATHS, MOST_UPLINKS);
    return (json_is_array(json_object_get(plan, "paths")) && !orders->path_count) ||
           assignment_from_json(plan, &orders->assignment, error);
}

struct orders *orders_read(const char *job, uint64_t plan_id, const json_t *plan)
{
    struct orders *orders = xcalloc(1, sizeof *orders);
    struct error error;
    orders->holders = 1;
    orders->job = xstrdup(job);
    orders->plan_id = plan_id;
    orders->topology_id = strtoull(get_text(plan, "topology_id"), NULL, 16);
    orders->report_version =
        get_count(plan, "report_version") < REPORT_VERSION ? 1 : REPORT_VERSION;
    orders->path_count = (uint32_t)(json_array_size(json_object_get(plan, "paths")) +
                                    json_array_size(json_object_get(plan, "spurs")));
    if (!read_times(plan, orders, &error) || !read_overrides(plan, orders, &error) ||
        !read_callers(json_object_get(plan, "reflect_for"), &orders->callers, &error) ||
        !read_paths(plan, orders, &error))
        orders->flaw = error;
    return orders;
}

struct orders *orders_hold(struct orders *orders)
{
    orders->holders++;
    return orders;
}

void orders_release(struct orders *orders)
{
    if (!orders || --orders->holders)
        return;
    assignment_free(&orders->assignment);
    free(orders->callers.items);
    free(orders->job);
    free(orders);
}

void orders_apply(const struct orders *orders, struct engine_settings *settings)
{
    if (orders->rate)
        settings->rate = orders->rate;
    if (orders->classes.count)
        settings->classes = orders->classes;
    if (orders->large_size != NONE)
        settings->large_size = orders->large_size;
}

/* Both as planned and as it goes out, since the plan's usid_block decides the carriers. */
static bool check_leg(const struct assignment *assignment, const struct leg *leg,
                      const struct fence *fence, struct error *error)
{
    struct steering steering = leg_steering(assignment, leg);
    if (!fence_check_steering(fence, &steering, error))
        return false;
    if (steering.plane == PLANE_SRV6)
        steering_compress(&steering, &assignment->usid_block);
    return fence_check_steering(fence, &steering, error);
}

/* Every host has it, so that having it would prove nothing. */
static bool refuse_loopback(const struct address *address, struct error *error)
{
    return !address_is_loopback(address) ||
           FAIL(error, "%s is a loopback address", address_format(address).text);
}

/* An address that is absent is the engine's to complain of. */
static bool check_path(const struct assignment *assignment, const struct assigned_path *path,
                       const struct engine_settings *settings, struct error *error)
{
    const struct assigned_uplink *uplink = &assignment->uplinks[path->uplink];
    const struct fence *fence = &settings->gateway.fence;
    bool is_ipv4 = exit_family(assignment->plane, uplink, settings) == AF_INET;
    if (!refuse_loopback(is_ipv4 ? &uplink->address : &uplink->address6, error) ||
        !check_leg(assignment, &path->out, fence, error))
        return false;
    if (!path->back.switches)
        return true;
    const struct assigned_reflector *reflector = &assignment->reflectors[path->reflector];
    const struct address *far = is_ipv4 ? &reflector->address : &reflector->address6;
    return check_leg(assignment, &path->back, fence, error) &&
           (!far->family ||
            (refuse_loopback(far, error) && fence_check_address(fence, far, error)));
}

bool orders_check(const struct orders *orders, const struct engine_settings *settings,
                  struct error *error)
{
    if (*orders->flaw.message)
        return FAIL(error, "%s", orders->flaw.message);
    for (uint32_t p = 0; p < orders->path_count; p++)
        if (!check_path(&orders->assignment, &orders->assignment.paths[p], settings, error))
            return FAIL_WITHIN(error, "path %u", p + 1);
    return true;
}

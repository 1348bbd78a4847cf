#include "probe/plane_check.h"

bool check_plane(const struct assignment *assignment, const struct engine_settings *settings,
                 struct error *error)
{
    struct assigned_path plain = {.uplink = assignment->paths[0].uplink, .out.switches = 1};
    struct assignment control = *assignment;
    control.paths = &plain;
    control.path_count = 1;

    struct engine *engine = engine_open(&control, settings, error);
    bool ok = engine && engine_warm_up(engine, WARM_UP_PATIENCE, error);
    const char *node = assignment->uplinks[plain.uplink].node;
    if (ok && engine_has_replies(engine))
        ok = FAIL(error,
                  "%s returns plain IP, but no %s probe came back: it does not take them from this "
                  "host (see --plane), "
                  "drops them on their return as their source is this host (see --source), or is "
                  "cut off from the other switches",
                  node, plane_name(assignment->plane));
    engine_close(engine);
    return ok;
}

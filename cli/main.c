#include <stddef.h>

#include "cli/commands.h"

int main(int argc, char **argv)
{
    static const struct command *const commands[] = {
        &isolate_command,
        &probe_command,
        &results_command,
        &plan_command,
        &topo_show_command,
        &topo_learn_command,
        &topo_check_command,
        &topo_diff_command,
        &status_command,
        &watch_command,
        &alerts_command,
        &history_command,
        &silence_command,
        &paths_command,
        &drain_command,
        &run_command,
        &check_command,
        &collector_command,
        &agent_command,
        &steer_command,
        &token_command,
        &reflect_command,
        &bgp_show_command,
        &bgp_command,
        NULL,
    };
    static const struct program spinewalk = {
        .name = "spinewalk",
        .summary = "names the failing link in a segment-routed Clos fabric",
        .examples = "spinewalk isolate --topology fabric.yaml --agent A\n"
                    "spinewalk isolate --collector http://127.0.0.1:8670",
        .commands = commands,
    };
    return program_run(&spinewalk, argc, argv);
}

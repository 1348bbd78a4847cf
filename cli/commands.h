#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "base/command.h"

extern const struct command agent_command, alerts_command, bgp_command, bgp_show_command,
    check_command, collector_command, drain_command, history_command, isolate_command,
    paths_command, plan_command, probe_command, reflect_command, results_command, run_command,
    silence_command, status_command, steer_command, token_command, topo_check_command,
    topo_diff_command, topo_learn_command, topo_show_command, watch_command;

#endif

#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "base/command.h"

extern const struct command agent_command, bgp_command, bgp_show_command, collector_command,
    isolate_command, plan_command, probe_command, reflect_command, topo_show_command,
    topo_learn_command, topo_check_command, topo_diff_command, alerts_command, check_command,
    history_command, run_command, silence_command, status_command, token_command, watch_command;
extern const struct command steer_command;

extern const struct command drain_command, paths_command;

#endif

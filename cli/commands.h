#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "base/command.h"

extern const struct command agent_command, collector_command, isolate_command, plan_command,
    probe_command, topo_show_command;

#endif

#include "contrib/lab/nft.h"

#include <errno.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"

/* A capture sees packets before the ingress hook does, so those for a host are caught earlier. */
struct hook hook_towards(const struct lab *lab, uint32_t cable, uint32_t to)
{
    const struct cable *ends = &lab->topology->cables[cable];
    bool is_egress = is_host(lab->topology, to);
    uint32_t vertex = is_egress ? ends->b : to;
    return (struct hook){vertex, port_name(lab, cable, vertex), is_egress,
                         2 * cable + (to == ends->b)};
}

struct hook loopback_hook(const struct lab *lab, uint32_t node)
{
    return (struct hook){.vertex = node, .port = "lo", .number = 2 * lab->topology->cable_count};
}

void script_chain(struct script *script, const char *table, const char *name,
                  const struct hook *hook)
{
    snprintf(script->chain, sizeof script->chain, "netdev %s %s%u", table, name, hook->number);
    script->is_egress = hook->is_egress;
    buffer_printf(&script->text,
                  "add table netdev %s\n"
                  "add chain %s { type filter hook %s device \"%s\" priority 0; }\n"
                  "flush chain %s\n",
                  table, script->chain, hook->is_egress ? "egress" : "ingress", hook->port,
                  script->chain);
}

void script_rule(struct script *script, const char *format, ...)
{
    char *rule;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&rule, format, arguments);
    va_end(arguments);
    rule = allocated(length < 0 ? NULL : rule);
    buffer_printf(&script->text, "add rule %s %s\n", script->chain, rule);
    free(rule);
}

void script_spare_control_traffic(struct script *script)
{
    script_rule(script, "meta protocol arp accept");
    script_rule(script, "icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept");
    script_rule(script, "tcp sport 179 accept");
    script_rule(script, "tcp dport 179 accept");
}

void script_delete_table(struct script *script, const char *table)
{
    buffer_printf(&script->text, "add table netdev %s\ndelete table netdev %s\n", table, table);
}

static int spawn_nft(int input, pid_t *pid)
{
    static char name[] = "nft", from_file[] = "-f", standard_input[] = "-";
    char *const words[] = {name, from_file, standard_input, NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    int cause = posix_spawnp(pid, name, &actions, NULL, words, environ);
    if (cause == ENOENT) /* a user's PATH often lacks sbin */
        cause = posix_spawn(pid, "/usr/sbin/nft", &actions, NULL, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return cause;
}

bool script_run(struct script *script, const struct lab *lab, uint32_t vertex, struct error *error)
{
    pid_t pid = 0;
    int status = 0, input = memfd_create("rules", MFD_CLOEXEC);
    bool ok = lab_enter(lab, vertex, error);
    int cause = !ok ? 0
                : input < 0 || pwrite(input, script->text.bytes, script->text.length, 0) < 0
                    ? errno
                    : spawn_nft(input, &pid);
    if (input >= 0)
        close(input);
    buffer_free(&script->text);
    if (cause)
        return FAIL(error, "cannot run nft (install nftables): %s", strerror(cause));
    return ok &&
           ((waitpid(pid, &status, 0) == pid && status == 0) ||
            FAIL(error, "nft failed on %s%s", vertex_name(lab->topology, vertex),
                 script->rewrites ? "; some kernels let only a lab that root built rewrite packets"
                                  : ""));
}

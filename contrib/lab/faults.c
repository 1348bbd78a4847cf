/* Plants silent loss with nftables rules on the receiving port. */
#include <errno.h>
#include <math.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/memory.h"
#include "contrib/lab/lab.h"

#define TABLE "netdev spinewalk_lab"
#define LOTTERY 1000000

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

/* Frees the script. */
static bool run_nft(const struct lab *lab, uint32_t vertex, struct buffer *script,
                    struct error *error)
{
    pid_t pid = 0;
    int status = 0, input = memfd_create("rules", MFD_CLOEXEC);
    bool ok = lab_enter(lab, vertex, error);
    int cause = !ok ? 0
                : input < 0 || pwrite(input, script->bytes, script->length, 0) < 0
                    ? errno
                    : spawn_nft(input, &pid);
    if (input >= 0)
        close(input);
    buffer_free(script);
    if (cause)
        return FAIL(error, "cannot run nft (install nftables): %s", strerror(cause));
    return ok && ((waitpid(pid, &status, 0) == pid && status == 0) ||
                  FAIL(error, "nft failed on %s", vertex_name(lab->topology, vertex)));
}

/* Address resolution and BGP pass, as they would a fault in the forwarding path. */
static void script_loss(const struct lab *lab, struct buffer *script, const char *kind,
                        uint32_t link, double share)
{
    const struct topology *topology = lab->topology;
    for (uint32_t c = topology->links[link].cable; c != NONE;
         c = topology->cables[c].next_parallel) {
        char *chain = xasprintf(TABLE " %s%u", kind, c);
        buffer_printf(script,
                      "add table " TABLE "\n"
                      "add chain %s { type filter hook ingress device \"%s\" priority 0; }\n"
                      "flush chain %s\n",
                      chain, port_name(lab, c, topology->links[link].to), chain);
        if (share > 0)
            buffer_printf(
                script,
                "add rule %s ether type arp accept\n"
                "add rule %s icmpv6 type { nd-neighbor-solicit, nd-neighbor-advert } accept\n"
                "add rule %s tcp sport 179 accept\n"
                "add rule %s tcp dport 179 accept\n"
                "add rule %s numgen random mod %d <= %ld drop\n",
                chain, chain, chain, chain, chain, LOTTERY, lround(fmax(share * LOTTERY, 1)) - 1);
        free(chain);
    }
}

bool set_link_loss(const struct lab *lab, uint32_t link, double share, struct error *error)
{
    struct buffer script = {0};
    script_loss(lab, &script, "link", link, share);
    return run_nft(lab, lab->topology->links[link].to, &script, error);
}

bool set_node_loss(const struct lab *lab, uint32_t node, double share, struct error *error)
{
    const struct topology *topology = lab->topology;
    struct buffer script = {0};
    buffer_printf(&script, "add table " TABLE "\n");
    for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++)
        script_loss(lab, &script, "node", topology->links[l].reverse, share);
    return run_nft(lab, node, &script, error);
}

bool end_all_loss(const struct lab *lab, struct error *error)
{
    bool ok = true;
    for (uint32_t v = 0; ok && v < lab->topology->vertex_count; v++) {
        struct buffer script = {0};
        buffer_printf(&script, "add table " TABLE "\ndelete table " TABLE "\n");
        ok = run_nft(lab, v, &script, error);
    }
    return ok;
}

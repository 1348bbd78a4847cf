/*
 * A port drops all while it is in an nftables set, and a driver process puts it in and takes it
 * out. The driver speaks netlink itself, because starting nft can take longer than a period. It
 * lives in the port's namespace, so it ends with the lab, and `heal` finds it by a file's lock.
 */
#include <arpa/inet.h> /* before the kernel's headers, which then leave its types alone */
#include <errno.h>
#include <fcntl.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <signal.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "contrib/lab/faults.h"

#define SET_NAME "dark%u"
#define STOP_PATIENCE (10 * SECOND)

struct driver {
    struct mnl_socket *socket;
    char set[32];
    uint32_t interface;
};

void script_flap(struct script *script, const struct hook *hook)
{
    buffer_printf(&script->text,
                  "add set netdev " PORT_TABLE " " SET_NAME " { type iface_index; }\n",
                  hook->number);
    script_spare_control_traffic(script);
    script_rule(script, "%s @" SET_NAME " drop", hook->is_egress ? "oif" : "iif", hook->number);
}

static struct nlmsghdr *put_message(void *place, uint16_t type, uint16_t flags)
{
    struct nlmsghdr *message = mnl_nlmsg_put_header(place);
    message->nlmsg_type = type;
    message->nlmsg_flags = NLM_F_REQUEST | flags;
    struct nfgenmsg *header = mnl_nlmsg_put_extra_header(message, sizeof *header);
    *header =
        (struct nfgenmsg){.nfgen_family = NFPROTO_NETDEV, .res_id = htons(NFNL_SUBSYS_NFTABLES)};
    return message;
}

static void put_element(struct nlmsghdr *message, const struct driver *driver)
{
    mnl_attr_put_strz(message, NFTA_SET_ELEM_LIST_TABLE, PORT_TABLE);
    mnl_attr_put_strz(message, NFTA_SET_ELEM_LIST_SET, driver->set);
    struct nlattr *list = mnl_attr_nest_start(message, NFTA_SET_ELEM_LIST_ELEMENTS);
    struct nlattr *element = mnl_attr_nest_start(message, NFTA_LIST_ELEM);
    struct nlattr *key = mnl_attr_nest_start(message, NFTA_SET_ELEM_KEY);
    mnl_attr_put_u32(message, NFTA_DATA_VALUE, driver->interface);
    mnl_attr_nest_end(message, key);
    mnl_attr_nest_end(message, element);
    mnl_attr_nest_end(message, list);
}

/* Leaves the cause of a failure in errno. */
static bool set_dark(const struct driver *driver, bool is_dark)
{
    alignas(struct nlmsghdr) char batch[1024] = {0};
    uint16_t change = is_dark ? NFT_MSG_NEWSETELEM : NFT_MSG_DELSETELEM;
    struct nlmsghdr *message = put_message(batch, NFNL_MSG_BATCH_BEGIN, 0);
    message = put_message(mnl_nlmsg_get_payload_tail(message), NFNL_SUBSYS_NFTABLES << 8 | change,
                          NLM_F_ACK);
    put_element(message, driver);
    message = put_message(mnl_nlmsg_get_payload_tail(message), NFNL_MSG_BATCH_END, 0);
    size_t size = (size_t)((char *)mnl_nlmsg_get_payload_tail(message) - batch);
    if (mnl_socket_sendto(driver->socket, batch, size) < 0)
        return false;
    ssize_t length = mnl_socket_recvfrom(driver->socket, batch, sizeof batch);
    return length > 0 && mnl_cb_run(batch, (size_t)length, 0, 0, NULL, NULL) != MNL_CB_ERROR;
}

static int open_lock(const struct lab *lab, const struct hook *hook, int flags)
{
    char *path = xasprintf("%s/flap-%u.lock", lab->folder, hook->number);
    int fd = open(path, flags | O_CLOEXEC, 0600);
    free(path);
    return fd;
}

/* Tells its starter, through the pipe, 0 or an errno. */
static _Noreturn void drive(const struct lab *lab, const struct hook *hook, int64_t start_ns,
                            int64_t half_ns, int pipe)
{
    pipe = detach_keeping(pipe);
    signal(SIGTERM, SIG_DFL);
    struct driver driver = {.interface = if_nametoindex(hook->port)};
    snprintf(driver.set, sizeof driver.set, SET_NAME, hook->number);
    int lock = open_lock(lab, hook, O_RDWR | O_CREAT);
    bool ok = lock >= 0 && fcntl(lock, F_SETLK, &(struct flock){.l_type = F_WRLCK}) == 0 &&
              (driver.socket = mnl_socket_open(NETLINK_NETFILTER)) && set_dark(&driver, true);
    int cause = ok ? 0 : errno;
    ok = write(pipe, &cause, sizeof cause) > 0 && ok;
    close(pipe);

    /* Going by the clock, a late wake-up does not shift later periods. */
    for (bool is_dark = true; ok && kill(lab->keeper, 0) == 0;) {
        int64_t halves = (monotonic_ns() - start_ns) / half_ns;
        if (is_dark != (halves % 2 == 0)) {
            is_dark = !is_dark;
            ok = set_dark(&driver, is_dark);
        }
        sleep_until(start_ns + (halves + 1) * half_ns);
    }
    _exit(!ok);
}

bool start_flap_driver(const struct lab *lab, const struct hook *hook, int64_t start_ns,
                       int64_t period_ns, struct error *error)
{
    int pipe_ends[2], cause = 0;
    if (!lab_enter(lab, hook->vertex, error))
        return false;
    pid_t driver = pipe(pipe_ends) == 0 ? fork() : -1;
    if (driver < 0)
        return FAIL(error, "cannot start the flap: %s", strerror(errno));
    if (driver == 0)
        drive(lab, hook, start_ns, period_ns / 2, pipe_ends[1]);
    close(pipe_ends[1]);
    if (read(pipe_ends[0], &cause, sizeof cause) != sizeof cause)
        cause = EPIPE;
    close(pipe_ends[0]);
    return !cause || FAIL(error, "cannot start the flap: %s", strerror(cause));
}

bool stop_flap_driver(const struct lab *lab, const struct hook *hook, struct error *error)
{
    int fd = open_lock(lab, hook, O_RDONLY);
    if (fd < 0)
        return true;
    struct flock lock = {.l_type = F_WRLCK};
    bool runs = fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    close(fd);
    return !runs || end_process(lock.l_pid, "the flap's driver", STOP_PATIENCE, error);
}

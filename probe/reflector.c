#include "probe/reflector.h"

#include <errno.h>
#include <linux/filter.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "label/interface_watch.h"
#include "probe/reflect_filter.h"
#include "probe/reflect_host.h"
#include "probe/reflection.h"
#include "probe/thread.h"

/* Less than any ring holds, so that a drop is noticed before a frame that came after it is read. */
#define BATCH 64
#define RETRY_PAUSE SECOND
#define NEVER INT64_MAX

enum { WAIT_STOP, WAIT_INTERFACES, WAIT_LISTENERS };

struct listener {
    struct reflector *reflector;
    struct host_interface interface;
    struct port *port; /* NULL once it has failed */
    char *filter;
    int64_t gap_wall_ns; /* when capture was last interrupted; NEVER once counts allow for it */
};

struct reflector {
    struct prefix_list always_allowed;
    _Atomic(struct prefix_set *) newly_allowed; /* until the thread takes it */
    int stop_event, held_port;
    pthread_t thread;

    /* The thread's own. */
    struct mnl_socket *watch;
    struct listener *listeners;
    size_t listener_count;
    struct pollfd *waits;
    int64_t survey_due_ns;
    struct reflection reflection;
    struct reply reply;
    struct log_limit port_log, send_log, overflow_log, outcome_logs[REFLECT_READY];
};

/* -1 if it cannot, and errno says why. */
static int hold_port(uint16_t port)
{
    struct address any = {.family = AF_INET6};
    int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0), off = 0;
    if (fd >= 0) {
        setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
    } else {
        any.family = AF_INET;
        fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    }
    struct sock_filter discard = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog program = {1, &discard};
    struct socket_address local = address_to_socket(&any, port, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0 &&
        bind(fd, &local.any, local.length) == 0)
        return fd;
    int cause = errno;
    if (fd >= 0)
        close(fd);
    errno = cause;
    return -1;
}

int reflector_hold_port(struct reflector_settings *settings)
{
    int fd = hold_port(settings->udp_port);
    settings->is_port_held = fd >= 0;
    return fd;
}

static void retry_later(struct reflector *reflector, const struct error *error)
{
    if (log_limit_allows(&reflector->port_log))
        log_warning("reflector: %s; trying again", error->message);
    if (reflector->survey_due_ns == NEVER)
        reflector->survey_due_ns = monotonic_ns() + RETRY_PAUSE;
}

static void close_listener(struct listener *listener)
{
    port_close(listener->port);
    free(listener->filter);
    listener->port = NULL;
    listener->filter = NULL;
}

static void close_listeners(struct reflector *reflector)
{
    for (size_t i = 0; i < reflector->listener_count; i++)
        close_listener(&reflector->listeners[i]);
    free(reflector->listeners);
    free(reflector->waits);
}

/* Takes over the interface's listener if it has one that still fits. */
static struct listener claim_listener(struct reflector *reflector,
                                      const struct host_interface *interface)
{
    struct listener claimed = {.reflector = reflector};
    for (size_t i = 0; i < reflector->listener_count; i++) {
        struct listener *old = &reflector->listeners[i];
        if (old->interface.index == interface->index && old->interface.mtu == interface->mtu) {
            claimed = *old;
            old->port = NULL;
            old->filter = NULL;
            break;
        }
    }
    claimed.interface = *interface;
    return claimed;
}

static void tune_listener(struct listener *listener)
{
    struct reflector *reflector = listener->reflector;
    const struct host_interface *interface = &listener->interface;
    char *filter = reflect_filter(interface->mac, reflector->reflection.udp_port,
                                  &reflector->reflection.own_addresses);
    bool is_tuned = listener->port && strcmp(filter, listener->filter) == 0;
    free(listener->filter);
    listener->filter = filter;
    if (is_tuned)
        return;
    struct error error;
    listener->gap_wall_ns = wall_ns();
    if (listener->port && !port_change_filter(listener->port, filter, &error))
        close_listener(listener);
    else if (!listener->port)
        listener->port = port_open(interface->name, filter, interface->mtu, &error);
    if (!listener->port)
        retry_later(reflector, &error);
}

/* Brings the listeners and the host's own addresses up to date. */
static bool survey(struct reflector *reflector, struct error *error)
{
    struct host_view view;
    reflector->survey_due_ns = NEVER;
    bool ok = host_view_read(&view, error);
    if (ok) {
        struct prefix_set former = reflector->reflection.own_addresses;
        reflector->reflection.own_addresses = view.addresses;
        view.addresses = former;

        struct listener *listeners = xcalloc(view.interface_count, sizeof *listeners);
        for (size_t i = 0; i < view.interface_count; i++) {
            listeners[i] = claim_listener(reflector, &view.interfaces[i]);
            tune_listener(&listeners[i]);
        }
        close_listeners(reflector);
        reflector->listeners = listeners;
        reflector->listener_count = view.interface_count;
        reflector->waits = xcalloc(WAIT_LISTENERS + view.interface_count, sizeof(struct pollfd));
    }
    host_view_free(&view);
    return ok;
}

static void send_reply(const struct listener *listener, struct reply *reply)
{
    struct iovec frame = {reply->frame, reply_finish(reply, wall_ns())};
    struct mmsghdr message = {.msg_hdr = {.msg_iov = &frame, .msg_iovlen = 1}};
    if (port_send(listener->port, &message, 1))
        reply_count_sent(reply);
    else if (log_limit_allows(&listener->reflector->send_log))
        log_warning("reflector: cannot send on %s: %s", listener->interface.name, strerror(errno));
}

static void on_frame(void *context, const uint8_t *bytes, size_t length, int64_t captured_wall_ns)
{
    static const char *const excuses[REFLECT_READY] = {
        [REFLECT_NOT_ALLOWED] = "it is not within --allow",
        [REFLECT_TOO_LATE] = "this process stalled",
        [REFLECT_OVER_RATE] = "requests exceed --reflect-rate",
    };
    struct listener *listener = context;
    struct reflector *reflector = listener->reflector;
    /* Not until now, so that interfaces which get no requests may come and go unnoticed. */
    if (captured_wall_ns >= listener->gap_wall_ns) {
        sessions_clear(&reflector->reflection.sessions);
        listener->gap_wall_ns = NEVER;
    }

    struct captured_frame frame = {bytes, length, listener->interface.mac, captured_wall_ns};
    struct reply *reply = &reflector->reply;
    enum reflect_outcome outcome =
        reflection_take(&reflector->reflection, &frame, monotonic_ns(), wall_ns(), reply);
    if (outcome == REFLECT_READY)
        send_reply(listener, reply);
    else if (excuses[outcome] && log_limit_allows(&reflector->outcome_logs[outcome]))
        log_warning("reflector: not answering %s: %s", address_format(&reply->sender).text,
                    excuses[outcome]);
}

static void attend(struct listener *listener, short events)
{
    struct reflector *reflector = listener->reflector;
    struct error error;
    uint64_t drops = 0;
    if (events & POLLERR) { /* the interface went down, and may be up again already */
        close_listener(listener);
        reflector->survey_due_ns = 0;
    } else if (!port_drain_some(listener->port, BATCH, on_frame, listener, &drops, &error)) {
        close_listener(listener);
        retry_later(reflector, &error);
    } else if (drops) {
        reflection_note_gap(&reflector->reflection, wall_ns());
        if (log_limit_allows(&reflector->overflow_log))
            log_warning("reflector: requests on %s come faster than they can be read",
                        listener->interface.name);
    }
}

static void await(struct reflector *reflector)
{
    struct pollfd *waits = reflector->waits;
    waits[WAIT_STOP] = (struct pollfd){reflector->stop_event, POLLIN, 0};
    waits[WAIT_INTERFACES] = (struct pollfd){mnl_socket_get_fd(reflector->watch), POLLIN, 0};
    for (size_t i = 0; i < reflector->listener_count; i++) {
        const struct port *port = reflector->listeners[i].port;
        waits[WAIT_LISTENERS + i] = (struct pollfd){port ? port_descriptor(port) : -1, POLLIN, 0};
    }
    int64_t left = reflector->survey_due_ns - monotonic_ns();
    struct timespec pause = timespec_from_ns(left > 0 ? left : 0);
    ppoll(waits, WAIT_LISTENERS + reflector->listener_count,
          reflector->survey_due_ns == NEVER ? NULL : &pause, NULL);
}

/* Which interface changed does not matter, as a survey looks at them all. */
static void ignore_change(void *context, uint32_t interface, bool is_up)
{
    (void)context, (void)interface, (void)is_up;
}

static void *serve(void *context)
{
    struct reflector *reflector = context;
    for (size_t i = 0; i < reflector->listener_count; i++)
        reflector->listeners[i].gap_wall_ns = NEVER; /* nothing was counted before */
    for (await(reflector); !reflector->waits[WAIT_STOP].revents; await(reflector)) {
        struct prefix_set *allowed = atomic_exchange(&reflector->newly_allowed, NULL);
        if (allowed)
            reflection_allow(&reflector->reflection, *allowed);
        free(allowed);

        for (size_t i = 0; i < reflector->listener_count; i++)
            if (reflector->waits[WAIT_LISTENERS + i].revents)
                attend(&reflector->listeners[i], reflector->waits[WAIT_LISTENERS + i].revents);

        if (reflector->waits[WAIT_INTERFACES].revents) {
            interface_watch_read(reflector->watch, ignore_change, NULL);
            reflector->survey_due_ns = 0;
        }
        struct error error;
        if (monotonic_ns() >= reflector->survey_due_ns && !survey(reflector, &error))
            retry_later(reflector, &error);
    }
    return NULL;
}

/* Also frees a set that the thread never took. */
static void hand_over(struct reflector *reflector, struct prefix_set *allowed)
{
    struct prefix_set *untaken = atomic_exchange(&reflector->newly_allowed, allowed);
    if (untaken)
        prefix_set_free(untaken);
    free(untaken);
}

void reflector_allow(struct reflector *reflector, const struct prefix_list *more)
{
    struct prefix_set *allowed = xcalloc(1, sizeof *allowed);
    prefix_set_add(allowed, &reflector->always_allowed);
    prefix_set_add(allowed, more);
    hand_over(reflector, allowed);
}

static void reflector_free(struct reflector *reflector)
{
    close_listeners(reflector);
    if (reflector->watch)
        mnl_socket_close(reflector->watch);
    if (reflector->held_port >= 0)
        close(reflector->held_port);
    if (reflector->stop_event >= 0)
        close(reflector->stop_event);
    hand_over(reflector, NULL);
    reflection_free(&reflector->reflection);
    free(reflector->always_allowed.items);
    free(reflector);
}

static bool launch(struct reflector *reflector, struct error *error)
{
    if ((reflector->stop_event = eventfd(0, EFD_CLOEXEC)) < 0)
        return FAIL(error, "cannot make an event descriptor: %s", strerror(errno));
    reflector->thread = thread_start(serve, reflector);
    return true;
}

struct reflector *reflector_start(const struct reflector_settings *settings, struct error *error)
{
    if (!settings->rate) {
        error_set(error, "the reflector's rate must be at least 1");
        return NULL;
    }
    if (!port_check_privilege(error))
        return NULL;
    struct reflector *reflector = xcalloc(1, sizeof *reflector);
    reflector->stop_event = -1;
    reflector->held_port = settings->is_port_held ? -1 : hold_port(settings->udp_port);
    if (!settings->is_port_held && reflector->held_port < 0)
        log_warning(
            "cannot hold UDP port %u: %s; senders may also get ICMP errors or a second reply",
            settings->udp_port, strerror(errno));
    reflector->reflection.fence = fence_copy(&settings->fence);
    reflector->reflection.udp_port = settings->udp_port;
    reflector->reflection.rate = settings->rate;
    for (size_t i = 0; i < settings->allowed.count; i++)
        prefix_list_add(&reflector->always_allowed, &settings->allowed.items[i]);
    prefix_set_add(&reflector->reflection.allowed, &settings->allowed);

    /* The watch comes first, so that no change falls between it and the survey. */
    reflector->watch = interface_watch_open(error);
    if (reflector->watch && survey(reflector, error) && launch(reflector, error))
        return reflector;
    reflector_free(reflector);
    return NULL;
}

void reflector_stop(struct reflector *reflector)
{
    if (!reflector)
        return;
    eventfd_write(reflector->stop_event, 1);
    pthread_join(reflector->thread, NULL);
    reflector_free(reflector);
}

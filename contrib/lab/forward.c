/* A socket stays in the namespace where it was made, so one process can relay between two. */
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>
#include <signal.h>
#include <string.h>

#include "contrib/lab/lab.h"

static void pass_on(struct bufferevent *from, void *to)
{
    bufferevent_write_buffer(to, bufferevent_get_input(from));
}

static void close_when_sent(struct bufferevent *side, void *unused)
{
    (void)unused;
    bufferevent_free(side);
}

static void on_event(struct bufferevent *side, short events, void *other)
{
    if (!(events & (BEV_EVENT_EOF | BEV_EVENT_ERROR)))
        return;
    bufferevent_free(side);
    if (other && evbuffer_get_length(bufferevent_get_output(other))) {
        bufferevent_disable(other, EV_READ);
        bufferevent_setcb(other, NULL, close_when_sent, on_event, NULL);
    } else if (other) {
        bufferevent_free(other);
    }
}

static void on_client(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *client,
                      int length, void *context)
{
    (void)client, (void)length;
    const struct socket_address *target = context;
    struct event_base *loop = evconnlistener_get_base(listener);
    struct bufferevent *sides[] = {
        allocated(bufferevent_socket_new(loop, fd, BEV_OPT_CLOSE_ON_FREE)),
        allocated(
            bufferevent_socket_new(loop, -1, BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS))};
    for (int i = 0; i < 2; i++) {
        bufferevent_setcb(sides[i], pass_on, NULL, on_event, sides[!i]);
        bufferevent_enable(sides[i], EV_READ);
    }
    if (bufferevent_socket_connect(sides[1], &target->any, (int)target->length) != 0) {
        bufferevent_free(sides[0]);
        bufferevent_free(sides[1]);
    }
}

bool forward_port(const struct lab *lab, uint16_t port, uint16_t lab_port, struct error *error)
{
    struct address hub;
    if (!address_parse(MANAGEMENT_ADDRESS, AF_INET, &hub, error))
        return false;
    struct socket_address local = address_to_socket(&(struct address){AF_INET, {127, 0, 0, 1}},
                                                    port, 0),
                          target = address_to_socket(&hub, lab_port, 0);
    struct event_base *loop = allocated(event_base_new());
    struct evconnlistener *listener =
        evconnlistener_new_bind(loop, on_client, &target, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_REUSEABLE,
                                -1, &local.any, (int)local.length);
    bool ok = ((listener &&
                getsockname(evconnlistener_get_fd(listener), &local.any, &local.length) == 0) ||
               FAIL(error, "cannot listen on 127.0.0.1:%u: %s", port, strerror(errno))) &&
              lab_enter(lab, management_namespace(lab), error);
    if (ok) {
        signal(SIGPIPE, SIG_IGN);
        printf("127.0.0.1:%u\n", ntohs(local.ipv4.sin_port));
        fflush(stdout);
        event_base_dispatch(loop);
    }
    if (listener)
        evconnlistener_free(listener);
    event_base_free(loop);
    return ok;
}

#include "router/control.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/json.h"
#include "router/control_client.h"

#define MOST_CLIENTS 8
#define MOST_REQUEST 128
#define CLIENT_PATIENCE (30 * SECOND)

struct control {
    struct sockaddr_un address;
    struct forwarding *forwarding;
    struct evconnlistener *listener;
    struct bufferevent *clients[MOST_CLIENTS];
};

static void dismiss(struct bufferevent *client, void *context)
{
    struct control *control = context;
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        control->clients[i] = control->clients[i] == client ? NULL : control->clients[i];
    bufferevent_free(client);
}

static void on_event(struct bufferevent *client, short events, void *context)
{
    (void)events;
    dismiss(client, context);
}

static void send_row(void *client, json_t *row)
{
    char *line = json_line(row);
    evbuffer_add_printf(bufferevent_get_output(client), "%s\n", line);
    free(line);
    json_decref(row);
}

static void on_request(struct bufferevent *client, void *context)
{
    struct control *control = context;
    char *table = evbuffer_readln(bufferevent_get_input(client), NULL, EVBUFFER_EOL_CRLF);
    if (!table)
        return;
    char *argument = strchr(table, ' ');
    if (argument)
        *argument++ = '\0';
    struct prefix within;
    struct error unused;
    bufferevent_disable(client, EV_READ);
    if ((!argument || prefix_parse(argument, &within, &unused)) &&
        visit_table(control->forwarding, table, argument ? &within : NULL, send_row, client))
        bufferevent_write(client, "\n", 1);
    else
        dismiss(client, control);
    free(table);
}

static void on_client(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *address,
                      int length, void *context)
{
    (void)address, (void)length;
    struct control *control = context;
    size_t slot = 0;
    while (slot < MOST_CLIENTS && control->clients[slot])
        slot++;
    if (slot == MOST_CLIENTS) {
        close(fd);
        return;
    }
    struct bufferevent *client = control->clients[slot] = allocated(
        bufferevent_socket_new(evconnlistener_get_base(listener), fd, BEV_OPT_CLOSE_ON_FREE));
    struct timeval patience = timeval_from_ns(CLIENT_PATIENCE);
    bufferevent_set_timeouts(client, &patience, &patience);
    bufferevent_setwatermark(client, EV_READ, 0, MOST_REQUEST);
    bufferevent_setcb(client, on_request, dismiss, on_event, control);
    bufferevent_enable(client, EV_READ);
}

/* A socket that nobody answers on is left from a router that was killed. */
static bool clear_path(const char *path, struct error *error)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    int fd = control_connect(path, error);
    if (fd >= 0) {
        close(fd);
        return FAIL(error, "another router is running with the control socket %s", path);
    }
    return (S_ISSOCK(status.st_mode) && unlink(path) == 0) ||
           FAIL(error, "%s is in the way of the control socket", path);
}

struct control *control_open(struct event_base *loop, const char *path,
                             struct forwarding *forwarding, struct error *error)
{
    struct control *control = xcalloc(1, sizeof *control);
    control->forwarding = forwarding;
    if (control_address(path, &control->address, error) && clear_path(path, error)) {
        mode_t mask = umask(S_IRWXO);
        control->listener = evconnlistener_new_bind(
            loop, on_client, control, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1,
            (struct sockaddr *)&control->address, sizeof control->address);
        umask(mask);
        if (control->listener)
            return control;
        error_set(error, "cannot make the control socket %s: %s", path, strerror(errno));
    }
    free(control);
    return NULL;
}

void control_close(struct control *control)
{
    if (!control)
        return;
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        if (control->clients[i])
            bufferevent_free(control->clients[i]);
    evconnlistener_free(control->listener);
    unlink(control->address.sun_path);
    free(control);
}

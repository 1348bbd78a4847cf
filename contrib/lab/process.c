/* Starts and ends the processes that outlive a command. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/pidfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "contrib/lab/lab.h"

int detach_keeping(int pipe)
{
    enum { PIPE = STDERR_FILENO + 1 };
    setsid();
    dup2(pipe, PIPE);
    int null = open("/dev/null", O_RDWR);
    for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    closefrom(PIPE + 1);
    return PIPE;
}

bool end_process(pid_t pid, const char *what, int64_t patience_ns, struct error *error)
{
    struct pollfd end = {.fd = pidfd_open(pid, 0), .events = POLLIN};
    if (end.fd < 0)
        return errno == ESRCH || FAIL(error, "cannot reach %s: %s", what, strerror(errno));
    bool ended = pidfd_send_signal(end.fd, SIGTERM, NULL, 0) == 0 &&
                 poll(&end, 1, (int)(patience_ns / MILLISECOND)) == 1;
    close(end.fd);
    return ended || FAIL(error, "%s, process %d, did not end", what, (int)pid);
}

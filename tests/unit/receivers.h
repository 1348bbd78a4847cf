/* The far ends of outlets, on loopback or in the current folder. Each call blocks. */
#ifndef TESTS_RECEIVERS_H
#define TESTS_RECEIVERS_H

#include <openssl/ssl.h>
#include <sys/types.h>

#include "base/buffer.h"

/* Neither listens. The first has the kernel choose the port. */
int bind_loopback(int type, unsigned *port);
int bind_path(int type, const char *path);

/* One datagram, or all of the next connection. */
void receive_datagram(int server, struct buffer *text);
void receive_stream(int server, struct buffer *text);

/*
 * Takes the next connection's request, answers "HTTP/1.1 `answer`" with a body of `padding` bytes,
 * and closes. `tls` may be NULL. Gives the request's body, or NULL if the handshake failed.
 */
const char *serve_http(int server, SSL_CTX *tls, const char *answer, size_t padding,
                       struct buffer *request);

/* With a new self-signed certificate for the address `name`, which it writes to `path`. */
SSL_CTX *tls_server(const char *name, const char *path);

/* The real one, alone and with no receivers. */
pid_t start_alertmanager(unsigned *port);

void write_file(const char *path, const char *text);

#endif

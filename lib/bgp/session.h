/* The state machine of one peer, which has up to two connections. Private to the speaker. */
#ifndef BGP_SESSION_H
#define BGP_SESSION_H

#include "bgp/speaker.h"

void session_init(struct peer *peer);
void session_connect(struct peer *peer);

/* Takes over the socket. */
void session_accept(struct peer *peer, int fd);

/* Ends all its connections, with a NOTIFICATION unless the code is 0. */
void session_end(struct peer *peer, const struct notice *notice);

#endif

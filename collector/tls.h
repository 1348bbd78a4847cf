/* The collector's side of TLS, version 1.2 or later. */
#ifndef COLLECTOR_TLS_H
#define COLLECTOR_TLS_H

#include <openssl/ssl.h>

#include "base/error.h"

/* From PEM files: a certificate followed by its chain, and its key. NULL on failure. */
SSL_CTX *tls_load(const char *certificate_path, const char *key_path, struct error *error);

#endif

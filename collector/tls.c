#include "collector/tls.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <string.h>

#include "base/log.h"
#include "base/secret.h"

/* The first of OpenSSL's errors is the cause; the others say who passed it on. */
static bool fail_to_load(const char *path, const char *what, struct error *error)
{
    unsigned long code = ERR_peek_error();
    if (ERR_SYSTEM_ERROR(code))
        return FAIL(error, "%s: %s", path, strerror(ERR_GET_REASON(code)));
    const char *reason = ERR_reason_error_string(code);
    return FAIL(error, "%s: no usable %s in PEM form (%s)", path, what,
                reason ? reason : "unknown");
}

/* Without this OpenSSL would ask at the terminal, and a reload would hang. */
// NOLINTNEXTLINE(readability-non-const-parameter): the type is OpenSSL's
static int refuse_passphrase(char *passphrase, int size, int is_writing, void *was_asked)
{
    (void)passphrase, (void)size, (void)is_writing;
    if (was_asked)
        *(bool *)was_asked = true;
    return -1;
}

static bool load_certificate(SSL_CTX *tls, const char *path, struct error *error)
{
    if (SSL_CTX_use_certificate_chain_file(tls, path) != 1)
        return fail_to_load(path, "certificate", error);
    /* It is still served: the clock may be wrong, and it is for clients to refuse. */
    const X509 *certificate = SSL_CTX_get0_certificate(tls);
    if (X509_cmp_current_time(X509_get0_notAfter(certificate)) < 0)
        log_warning("the certificate in %s has expired; clients will refuse it", path);
    else if (X509_cmp_current_time(X509_get0_notBefore(certificate)) > 0)
        log_warning("the certificate in %s is not valid yet; clients will refuse it", path);
    return true;
}

static bool load_key(SSL_CTX *tls, const char *path, const char *certificate_path,
                     struct error *error)
{
    bool is_encrypted = false;
    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *key =
        file ? PEM_read_bio_PrivateKey(file, NULL, refuse_passphrase, &is_encrypted) : NULL;
    BIO_free(file);
    if (is_encrypted && !key)
        return FAIL(error, "%s: the key is encrypted; `openssl pkey` writes a plain copy", path);
    if (!key)
        return fail_to_load(path, "private key", error);
    secret_check_mode(path);
    bool ok = (X509_check_private_key(SSL_CTX_get0_certificate(tls), key) == 1 ||
               FAIL(error, "%s is not the key of the certificate in %s", path, certificate_path)) &&
              (SSL_CTX_use_PrivateKey(tls, key) == 1 || fail_to_load(path, "private key", error));
    EVP_PKEY_free(key);
    return ok;
}

SSL_CTX *tls_load(const char *certificate_path, const char *key_path, struct error *error)
{
    SSL_CTX *tls = SSL_CTX_new(TLS_server_method());
    if (!tls) {
        error_set(error, "OpenSSL cannot start; check its configuration");
        return NULL;
    }
    /* The system's configuration may ask for more. */
    if (SSL_CTX_get_min_proto_version(tls) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION);
    SSL_CTX_set_options(tls, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_mode(tls, SSL_MODE_RELEASE_BUFFERS);         /* most connections are idle */
    SSL_CTX_set_session_cache_mode(tls, SSL_SESS_CACHE_OFF); /* tickets resume with no memory */
    SSL_CTX_set_default_passwd_cb(tls, refuse_passphrase);
    ERR_clear_error();
    bool ok = load_certificate(tls, certificate_path, error) &&
              load_key(tls, key_path, certificate_path, error);
    ERR_clear_error();
    if (ok)
        return tls;
    SSL_CTX_free(tls);
    return NULL;
}

#include "tests/unit/receivers.h"

#include <fcntl.h>
#include <openssl/x509v3.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "tests/unit/fixtures.h"

int bind_loopback(int type, unsigned *port)
{
    struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    int server = socket(AF_INET, type, 0);
    ck_assert_int_eq(bind(server, (struct sockaddr *)&address, length), 0);
    ck_assert_int_eq(getsockname(server, (struct sockaddr *)&address, &length), 0);
    *port = ntohs(address.sin_port);
    return server;
}

int bind_path(int type, const char *path)
{
    struct sockaddr_un address = {AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    int server = socket(AF_UNIX, type, 0);
    ck_assert_int_eq(bind(server, (struct sockaddr *)&address, sizeof address), 0);
    return server;
}

static bool read_more(int fd, SSL *session, struct buffer *text)
{
    char chunk[8192];
    ssize_t length =
        session ? SSL_read(session, chunk, sizeof chunk) : read(fd, chunk, sizeof chunk);
    ck_assert_int_ge(length, 0);
    buffer_append(text, chunk, length);
    return length > 0;
}

void receive_datagram(int server, struct buffer *text)
{
    text->length = 0;
    ck_assert(read_more(server, NULL, text));
}

void receive_stream(int server, struct buffer *text)
{
    int fd = accept(server, NULL, NULL);
    text->length = 0;
    while (read_more(fd, NULL, text))
        continue;
    close(fd);
}

static const char *whole_body(const struct buffer *request)
{
    const char *gap = strstr(request->bytes, "\r\n\r\n");
    const char *length = strstr(request->bytes, "Content-Length:");
    return gap && length && strlen(gap + 4) >= strtoul(length + 15, NULL, 10) ? gap + 4 : NULL;
}

const char *serve_http(int server, SSL_CTX *tls, const char *answer, size_t padding,
                       struct buffer *request)
{
    int fd = accept(server, NULL, NULL);
    SSL *session = tls ? SSL_new(tls) : NULL;
    bool open = !session || (SSL_set_fd(session, fd) && SSL_accept(session) == 1);
    const char *body = NULL;
    for (request->length = 0; open && !body; body = whole_body(request))
        open = read_more(fd, session, request);
    char *text = xasprintf("HTTP/1.1 %s\r\nConnection: close\r\nContent-Length: %zu\r\n\r\n%*s",
                           answer, padding, (int)padding, "");
    if (open && session)
        SSL_write(session, text, (int)strlen(text));
    else if (open)
        send(fd, text, strlen(text), MSG_NOSIGNAL);
    free(text);
    SSL_free(session);
    close(fd);
    return body;
}

SSL_CTX *tls_server(const char *name, const char *path)
{
    EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
    X509 *certificate = X509_new();
    X509_set_version(certificate, X509_VERSION_3);
    X509_NAME *subject = X509_get_subject_name(certificate);
    X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC, (const uint8_t *)name, -1, -1, 0);
    X509_set_issuer_name(certificate, subject);
    X509_gmtime_adj(X509_getm_notBefore(certificate), -3600);
    X509_gmtime_adj(X509_getm_notAfter(certificate), 3600);
    X509_set_pubkey(certificate, key);
    char *alias = xasprintf("IP:%s", name);
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, NULL, NID_subject_alt_name, alias);
    ck_assert(X509_add_ext(certificate, extension, -1) && X509_sign(certificate, key, NULL));
    BIO *file = BIO_new_file(path, "w");
    SSL_CTX *tls = SSL_CTX_new(TLS_server_method());
    ck_assert(PEM_write_bio_X509(file, certificate) && SSL_CTX_use_certificate(tls, certificate) &&
              SSL_CTX_use_PrivateKey(tls, key));
    BIO_free(file);
    X509_EXTENSION_free(extension);
    free(alias);
    X509_free(certificate);
    EVP_PKEY_free(key);
    return tls;
}

pid_t start_alertmanager(unsigned *port)
{
    write_file("am.yaml", "route: {receiver: none}\nreceivers: [{name: none}]\n");
    write_file("am.log", "");
    pid_t pid = fork();
    ck_assert_int_ge(pid, 0);
    if (!pid) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(open("am.log", O_WRONLY), STDERR_FILENO);
        execlp("prometheus-alertmanager", "prometheus-alertmanager", "--config.file=am.yaml",
               "--storage.path=.", "--web.listen-address=127.0.0.1:0",
               "--cluster.listen-address=", (char *)NULL);
        _exit(127);
    }
    for (*port = 0; !*port; sleep_until(monotonic_ns() + 10 * MILLISECOND)) {
        static const char mark[] = "address=127.0.0.1:";
        struct buffer log = {0};
        ASSERT_OK(text_read("am.log", 1 << 20, &log, &failure));
        ck_assert_msg(waitpid(pid, NULL, WNOHANG) == 0, "Alertmanager ended: %s", log.bytes);
        const char *found = strstr(log.bytes, mark);
        if (found && strchr(found, '\n'))
            *port = strtoul(found + strlen(mark), NULL, 10);
        buffer_free(&log);
    }
    return pid;
}

void write_file(const char *path, const char *text)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    ck_assert_int_eq(write(fd, text, strlen(text)), strlen(text));
    close(fd);
}

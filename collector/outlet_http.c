/* POSTs to Alertmanager and webhooks. An answer may echo the URL, so no error quotes one. */
#include <curl/curl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/units.h"
#include "collector/outlet_parts.h"

#define MOST_ANSWER_BYTES 65536

struct poster {
    struct attempt *attempt;
    CURLM *multi;
    CURL *curl;
    struct curl_slist *headers;
    size_t answer_bytes;
    time_t date; /* of the answer, or -1 */
};

static size_t drop_bytes(const char *bytes, size_t size, size_t count, void *context)
{
    (void)bytes;
    struct poster *poster = context;
    poster->answer_bytes += size * count;
    return poster->answer_bytes > MOST_ANSWER_BYTES ? 0 : size * count;
}

static size_t take_header(const char *bytes, size_t size, size_t count, void *context)
{
    struct poster *poster = context;
    char line[64] = "";
    if (size * count < sizeof line)
        memcpy(line, bytes, size * count);
    if (strncasecmp(line, "Date:", 5) == 0)
        poster->date = curl_getdate(line + 5, NULL);
    return drop_bytes(bytes, size, count, context);
}

static void set_access(CURL *curl, const struct outlet_settings *settings)
{
    curl_easy_setopt(curl, CURLOPT_URL, settings->url);
    /* Empty values override the environment's. */
    curl_easy_setopt(curl, CURLOPT_PROXY, settings->proxy ? settings->proxy : "");
    curl_easy_setopt(curl, CURLOPT_NOPROXY, "");
    if (settings->ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, settings->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
    if (settings->user) {
        curl_easy_setopt(curl, CURLOPT_USERNAME, settings->user);
        curl_easy_setopt(curl, CURLOPT_PASSWORD, settings->secret.text);
    } else if (*settings->secret.text) {
        curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, settings->secret.text);
    }
}

/* By default libcurl verifies certificates and follows no redirect. */
static void open_poster(struct poster *poster, struct attempt *attempt)
{
    CURL *curl = allocated(curl_easy_init());
    *poster = (struct poster){attempt, allocated(curl_multi_init()), curl};
    poster->headers = allocated(curl_slist_append(NULL, "Content-Type: application/json"));
    poster->headers = allocated(curl_slist_append(poster->headers, "Expect:"));
    set_access(curl, &attempt->settings);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, poster->headers);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, PACKAGE_NAME "/" PACKAGE_VERSION);
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)(attempt->settings.timeout_ns / MILLISECOND));
    curl_easy_setopt(curl, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, take_header);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, poster);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, drop_bytes);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, poster);
}

static bool is_aborted(const struct attempt *attempt)
{
    return poll(&(struct pollfd){attempt->abort_fd, POLLIN}, 1, 0) > 0;
}

/* As curl_easy_perform, but an abort wakes it at once. */
static CURLcode perform(struct poster *poster)
{
    CURLcode outcome = CURLE_ABORTED_BY_CALLBACK;
    curl_multi_add_handle(poster->multi, poster->curl);
    int count = 0;
    while (!is_aborted(poster->attempt) && curl_multi_perform(poster->multi, &count) == CURLM_OK) {
        const CURLMsg *done = curl_multi_info_read(poster->multi, &count);
        if (done) {
            outcome = done->data.result;
            break;
        }
        struct curl_waitfd waker = {poster->attempt->abort_fd, CURL_WAIT_POLLIN};
        if (curl_multi_poll(poster->multi, &waker, 1, 1000, NULL) != CURLM_OK)
            break;
    }
    curl_multi_remove_handle(poster->multi, poster->curl);
    return outcome;
}

static bool explain(const struct poster *poster, CURLcode outcome, struct error *error)
{
    const struct outlet_settings *settings = &poster->attempt->settings;
    long cause = 0, tunnel = 0;
    curl_easy_getinfo(poster->curl, CURLINFO_OS_ERRNO, &cause);
    curl_easy_getinfo(poster->curl, CURLINFO_HTTP_CONNECTCODE, &tunnel);
    if (tunnel >= 300)
        return FAIL(error, "the proxy answered HTTP %ld", tunnel);
    if (outcome == CURLE_OPERATION_TIMEDOUT)
        return FAIL(error, "no answer within %s", format_duration(settings->timeout_ns).text);
    if (outcome == CURLE_COULDNT_CONNECT && cause)
        return FAIL(error, "cannot connect%s: %s", settings->proxy ? " to the proxy" : "",
                    strerror((int)cause));
    if (outcome == CURLE_PEER_FAILED_VERIFICATION)
        return FAIL(error, "the certificate is out of date, for another name, or not signed by %s",
                    settings->ca_file ? "the ca-file" : "a known authority (see ca-file)");
    return FAIL(error, "%s", curl_easy_strerror(outcome));
}

static bool post(struct poster *poster, const char *body)
{
    struct error *error = &poster->attempt->error;
    poster->answer_bytes = 0;
    poster->date = -1;
    curl_easy_setopt(poster->curl, CURLOPT_POSTFIELDS, body);
    CURLcode outcome = perform(poster);
    /* The status of an answer that we cut short still counts, or the event would repeat for ever.
     */
    if (outcome != CURLE_OK && poster->answer_bytes <= MOST_ANSWER_BYTES)
        return explain(poster, outcome, error);
    long status = 0;
    curl_easy_getinfo(poster->curl, CURLINFO_RESPONSE_CODE, &status);
    return status / 100 == 2 || FAIL(error, "the receiver answered HTTP %ld%s", status,
                                     status / 100 == 3 ? "; redirects are not followed" : "");
}

static bool post_alerts(struct poster *poster, const char *body)
{
    if (!post(poster, body))
        return false;
    if (poster->date < 0)
        return true;
    /* A second less, since it read its clock for the alerts before it did for the answer. */
    char *again = alertmanager_backdate(body, poster->attempt->now_ms, (poster->date - 1) * 1000);
    bool ok = !again || post(poster, again);
    free(again);
    return ok;
}

void deliver_by_http(struct attempt *attempt)
{
    struct poster poster;
    open_poster(&poster, attempt);
    if (attempt->settings.kind == OUTLET_ALERTMANAGER)
        attempt->delivered = post_alerts(&poster, attempt->messages[0]) ? attempt->event_count : 0;
    else
        while (attempt->delivered < attempt->event_count &&
               post(&poster, attempt->messages[attempt->delivered]))
            attempt->delivered++;
    curl_easy_cleanup(poster.curl);
    curl_multi_cleanup(poster.multi);
    curl_slist_free_all(poster.headers);
}

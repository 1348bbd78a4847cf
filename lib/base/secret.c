#include "base/secret.h"

#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "base/text.h"

#define MOST_FILE_BYTES (1 << 20)

bool secret_read(const char *path, struct secret *secret, struct error *error)
{
    struct buffer text = {0};
    *secret = (struct secret){0};
    bool ok = text_read_unicode(path, MOST_FILE_BYTES, &text, error);
    const char *start = ok ? text.bytes + strspn(text.bytes, " \t") : "";
    size_t length = strcspn(start, "\n");
    while (length && strchr(" \t", start[length - 1]))
        length--;
    ok = ok &&
         ((length && length <= MOST_SECRET_BYTES) ||
          FAIL(error, "the first line of %s must have 1 to %d bytes", path, MOST_SECRET_BYTES));
    if (ok) {
        memcpy(secret->text, start, length);
        secret_check_mode(path);
    }
    if (text.bytes)
        explicit_bzero(text.bytes, text.length);
    buffer_free(&text);
    return ok && (!text_has_controls(secret->text) ||
                  FAIL(error, "the first line of %s holds a control character", path));
}

void secret_check_mode(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_mode & S_IROTH)
        log_warning("every user can read the secrets in %s; chmod o-r it", path);
}

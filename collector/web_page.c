#include "collector/web_page.h"

#include <string.h>

#include "base/memory.h"
#include "collector/server.h"
#include "collector/web_files.h"

#define SCRIPT "text/javascript; charset=utf-8"
#define STYLES "text/css; charset=utf-8"

/* Should a name ever get past the escaping, it could still run nothing and reach nowhere. */
#define POLICY                                                                                     \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src "        \
    "'self'; "                                                                                     \
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

static const struct {
    const char *path, *type;
    const unsigned char *text;
} FILES[] = {
    {"/", "text/html; charset=utf-8", WEB_INDEX_HTML},
    {"/page.css", STYLES, WEB_PAGE_CSS},
    {"/map.css", STYLES, WEB_MAP_CSS},
    {"/page.js", SCRIPT, WEB_PAGE_JS},
    {"/panels.js", SCRIPT, WEB_PANELS_JS},
    {"/viewport.js", SCRIPT, WEB_VIEWPORT_JS},
    {"/dom.js", SCRIPT, WEB_DOM_JS},
    {"/icon.svg", "image/svg+xml", WEB_ICON_SVG},
};

bool serve_web_file(struct evhttp_request *request, const char *path)
{
    for (size_t i = 0; evhttp_request_get_command(request) == EVHTTP_REQ_GET && i < COUNT_OF(FILES);
         i++) {
        if (strcmp(path, FILES[i].path) != 0)
            continue;
        evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Security-Policy",
                          POLICY);
        server_reply(request, HTTP_OK, FILES[i].type, (const char *)FILES[i].text);
        return true;
    }
    return false;
}

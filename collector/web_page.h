/* Serves the page's files. They hold no data, and so need no token. */
#ifndef COLLECTOR_WEB_PAGE_H
#define COLLECTOR_WEB_PAGE_H

#include <event2/http.h>
#include <stdbool.h>

/* False, with nothing sent, unless the request is for one of them. */
bool serve_web_file(struct evhttp_request *request, const char *path);

#endif

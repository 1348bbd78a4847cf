/* The files of collector/web, which the build turns into text. */
#ifndef COLLECTOR_WEB_FILES_H
#define COLLECTOR_WEB_FILES_H

extern const unsigned char WEB_INDEX_HTML[], WEB_PAGE_CSS[], WEB_MAP_CSS[], WEB_PAGE_JS[],
    WEB_PANELS_JS[], WEB_VIEWPORT_JS[], WEB_DOM_JS[], WEB_ICON_SVG[];

#endif

#include "output/file/html.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A picture has twice the pixels that it takes of the page, for dense screens. */
static const Medium MEDIUM = {PICTURE_PNG, 220};

static const char STYLE[] =
    "body{font:15px/1.5 system-ui,sans-serif;color:#1a1a1a;background:#fff;max-width:860px;margin:2em "
    "auto;padding:0 1em}"
    "h1{font-size:1.5em;margin:0 0 .6em;overflow-wrap:anywhere}"
    "h2{font-size:1.15em;margin:1.8em 0 .5em;padding-bottom:.2em;border-bottom:1px solid #ccc}"
    "section.verdict{padding:.7em 1.1em;border-left:6px solid #0072b2;background:#eef5fa}"
    "section.good{border-color:#009e73;background:#ebf7f3}"
    "section.doubtful{border-color:#e69f00;background:#fdf6e7}"
    "section.bad{border-color:#d55e00;background:#fcefe6}"
    "section.verdict h2{margin:0;border:0}section.verdict p,section.verdict ul{margin:.3em 0}"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
    "th,td{text-align:left;vertical-align:top;padding:.15em 1.4em .15em 0;overflow-wrap:anywhere}"
    "th{font-weight:normal;color:#555;white-space:nowrap}"
    "table.terms td{overflow-wrap:normal}"
    "td.bar{width:320px}td.bar div{height:.9em;margin-top:.3em;background:#0072b2}"
    "figure{margin:1em 0;break-inside:avoid}img{max-width:100%;height:auto}"
    "figcaption,footer{color:#555;font-size:.9em}footer{margin:2em 0}"
    "pre{white-space:pre-wrap;overflow-wrap:anywhere;background:#f4f4f4;padding:.7em;font-size:.87em}";

void html_text(Text *page, const char *text)
{
    SCOPED(text_free) Text decoded = {0};
    text_add_decoded(&decoded, text, text + strlen(text));
    for (const char *c = text_string(&decoded); *c != '\0'; c++) {
        if (strchr("<>&\"'", *c))
            text_add(page, "&#%d;", *c);
        else
            text_add_bytes(page, c, 1);
    }
}

void html_begin(Text *page, const char *title)
{
    text_add(page, "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
                   "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                   "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src "
                   "data:; style-src 'unsafe-inline'\">\n");
    html_element(page, "title", "%s", title);
    text_add(page, "<style>%s</style>\n<body>\n", STYLE);
    html_element(page, "h1", "%s", title);
}

void html_end(Text *page)
{
    text_add(page, "<footer>Made by drape " DRAPE_VERSION "</footer>\n</body>\n</html>\n");
}

static void add_element(Text *page, const char *tag, const char *format, va_list arguments)
{
    char text[MESSAGE_CAPACITY];
    vsnprintf(text, sizeof text, format, arguments);
    text_add(page, "<%s>", tag);
    html_text(page, text);
    text_add(page, "</%s>\n", tag);
}

void html_element(Text *page, const char *tag, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_element(page, tag, format, arguments);
    va_end(arguments);
}

void html_row(Text *page, const char *name, const char *format, ...)
{
    text_add(page, "<tr>");
    html_element(page, "th", "%s", name);
    va_list arguments;
    va_start(arguments, format);
    add_element(page, "td", format, arguments);
    va_end(arguments);
}

/* RFC 4648: four digits for each three bytes, with = in place of those that the last bytes do not need. */
static void add_base64(Text *page, const unsigned char *bytes, int64_t count)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (int64_t i = 0; i < count; i += 3) {
        const int taken = (int)min64(count - i, 3);
        unsigned bits = 0;
        for (int k = 0; k < taken; k++)
            bits |= (unsigned)bytes[i + k] << (16 - 8 * k);
        char group[] = "====";
        for (int k = 0; k <= taken; k++)
            group[k] = digits[bits >> (18 - 6 * k) & 63];
        text_add_bytes(page, group, 4);
    }
}

Status html_figure(Text *page, const Picture *picture, const char *caption)
{
    enum { WIDTH_PLACE = 18 }; /* of its low two bytes, in a PNG */
    SCOPED(text_free) Text png = {0};
    TRY(picture_render(picture, MEDIUM, &png));
    const unsigned char *bytes = (const unsigned char *)png.data;
    text_add(page, "<figure><img width=\"%.0f\" alt=\"",
             (256 * bytes[WIDTH_PLACE] + bytes[WIDTH_PLACE + 1]) / 2.0);
    html_text(page, caption);
    text_add(page, "\" src=\"data:image/png;base64,");
    add_base64(page, bytes, png.length);
    text_add(page, "\">\n");
    html_element(page, "figcaption", "%s", caption);
    text_add(page, "</figure>\n");
    return page->status;
}

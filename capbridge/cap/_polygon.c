/* The two loops over a polygon's text that are too slow in Python. shapes.py is their face. */

#include <Python.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

typedef struct {
    double y, x; /* latitude, longitude */
} Point;

typedef struct {
    Point south, north;
} Edge;

/* Python ends every text with a NUL, which stops each scan below. */
static bool is_digit(char c) { return c >= '0' && c <= '9'; }
static bool is_space(char c) { return c == ' ' || c == '\n' || c == '\t'; }

/* The end of a plain decimal whose whole part is below `limit`, or NULL. */
static const char *skip_degrees(const char *at, int limit) {
    int whole = 0;
    if (*at == '-') at++;
    if (!is_digit(*at)) return NULL;
    for (; is_digit(*at); at++) {
        whole = whole * 10 + (*at - '0');
        if (whole >= limit) return NULL;
    }
    if (*at == '.') at++;
    while (is_digit(*at)) at++;
    return at;
}

static PyObject *plain_pairs(PyObject *Py_UNUSED(module), PyObject *text) {
    Py_ssize_t size, count = 0;
    const char *start = PyUnicode_AsUTF8AndSize(text, &size);
    if (!start) return NULL;
    const char *done = start;
    for (;; count++) {
        const char *at = skip_degrees(done, 90);
        if (!at || *at != ',') break;
        at = skip_degrees(at + 1, 180);
        if (!at || !(is_space(*at) || at == start + size)) break;
        while (is_space(*at)) at++;
        done = at;
    }
    /* All before `done` is ASCII, so bytes count as characters. */
    return Py_BuildValue("nn", count, (Py_ssize_t)(done - start));
}

/* Reads the next number as float() does. Returns its end, or NULL with an exception set. */
static const char *read_number(const char *at, double *number) {
    char *end;
    while (*at && !is_digit(*at) && *at != '-' && *at != '.') at++;
    *number = PyOS_string_to_double(at, &end, NULL);
    return end == at ? NULL : end;
}

/* An edge takes the short way round, so a ring over the antimeridian is moved east of it. */
static void unwrap(Point *ring, size_t count) {
    bool wraps = false;
    for (size_t i = 1; i < count; i++) {
        double step = fabs(ring[i].x - ring[i - 1].x);
        wraps |= step > 180 && step < 360;
    }
    for (size_t i = 0; wraps && i < count; i++) {
        if (ring[i].x < 0) ring[i].x += 360;
    }
}

static int compare_points(Point a, Point b) {
    return a.y != b.y ? (a.y > b.y) - (a.y < b.y) : (a.x > b.x) - (a.x < b.x);
}

static int compare_edges(const void *left, const void *right) {
    const Edge *a = left, *b = right;
    int order = compare_points(a->south, b->south);
    return order ? order : compare_points(a->north, b->north);
}

/* Its sign tells on which side of the edge's line the point lies. */
static double side(Edge edge, Point point) {
    double dy = edge.north.y - edge.south.y, dx = edge.north.x - edge.south.x;
    /* Separate statements, so that no compiler fuses them and rounds a touch into a crossing. */
    double along = dx * (point.y - edge.south.y);
    double across = dy * (point.x - edge.south.x);
    return along - across;
}

static bool straddles(Edge line, Edge edge) {
    return side(line, edge.south) * side(line, edge.north) < 0;
}

static bool west_of(Edge a, Edge b) {
    return a.south.x <= b.south.x && a.south.x <= b.north.x && a.north.x <= b.south.x &&
           a.north.x <= b.north.x;
}

/* A sweep by latitude. `edges` is room for one fewer than the ring's points. */
static bool any_crossing(const Point *ring, Edge *edges, size_t count) {
    for (size_t i = 0; i < count; i++) {
        Point a = ring[i], b = ring[i + 1];
        edges[i] = compare_points(a, b) < 0 ? (Edge){a, b} : (Edge){b, a};
    }
    qsort(edges, count, sizeof *edges, compare_edges);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = i + 1; j < count && edges[j].south.y < edges[i].north.y; j++) {
            Edge a = edges[i], b = edges[j];
            if (!west_of(a, b) && !west_of(b, a) && straddles(a, b) && straddles(b, a)) return true;
        }
    }
    return false;
}

static PyObject *crosses_itself(PyObject *Py_UNUSED(module), PyObject *text) {
    Py_ssize_t size;
    const char *at = PyUnicode_AsUTF8AndSize(text, &size);
    if (!at) return NULL;
    size_t count = 0;
    for (Py_ssize_t i = 0; i < size; i++) count += at[i] == ',';
    if (!count) Py_RETURN_FALSE;

    PyObject *result = NULL;
    Point *ring = PyMem_Calloc(count, sizeof *ring);
    Edge *edges = PyMem_Calloc(count, sizeof *edges);
    if (ring && edges) {
        for (size_t i = 0; at && i < count; i++) {
            at = read_number(at, &ring[i].y);
            if (at) at = read_number(at, &ring[i].x);
        }
        if (at) {
            unwrap(ring, count);
            result = PyBool_FromLong(any_crossing(ring, edges, count - 1));
        }
    } else {
        PyErr_NoMemory();
    }
    PyMem_Free(ring);
    PyMem_Free(edges);
    return result;
}

static PyMethodDef methods[] = {
    {"plain_pairs", plain_pairs, METH_O, NULL},
    {"crosses_itself", crosses_itself, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "capbridge.cap._polygon", .m_methods = methods};

PyMODINIT_FUNC PyInit__polygon(void) { return PyModuleDef_Init(&definition); }

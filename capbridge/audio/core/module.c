/* The Python face of the modem: checks arguments, allocates, and releases the GIL.
 * The signal work is in the other files, which know nothing of Python. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdbool.h>
#include <stdlib.h>

#include "modulator.h"
#include "receiver.h"
#include "same.h"
#include "tones.h"

/* The longest attention signal, 47 CFR 11.31(c). */
enum { MAX_TONE_SECONDS = 25 };

static bool require(bool holds, const char *message)
{
    if (!holds) {
        PyErr_SetString(PyExc_ValueError, message);
    }
    return holds;
}

static bool check_rate(int rate)
{
    return require(rate >= SAME_MIN_RATE && rate <= SAME_MAX_RATE, "rate is out of range");
}

static bool check_output(int rate, double peak)
{
    return check_rate(rate) &&
           require(peak >= 0 && peak <= 1, "level must keep the peak between 0 and 1");
}

/* A bytes object with room for `length` samples, which the caller fills through `samples`. */
static PyObject *new_samples(size_t length, int16_t **samples)
{
    PyObject *result = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(length * sizeof(int16_t)));
    *samples = result ? (int16_t *)(void *)PyBytes_AsString(result) : NULL;
    return result;
}

static PyObject *modulate(PyObject *Py_UNUSED(module), PyObject *args)
{
    const char *bytes;
    Py_ssize_t count;
    int rate;
    double level;
    if (!PyArg_ParseTuple(args, "y#id:modulate", &bytes, &count, &rate, &level) ||
        !check_output(rate, level) ||
        !require(count <= SAME_MAX_BURST_BYTES, "data is longer than any SAME burst")) {
        return NULL;
    }

    int16_t *samples;
    PyObject *result = new_samples(modulator_length((size_t)count, (uint32_t)rate), &samples);
    if (result) {
        Py_BEGIN_ALLOW_THREADS
        modulator_write(samples, (const uint8_t *)bytes, (size_t)count, (uint32_t)rate, level);
        Py_END_ALLOW_THREADS
    }
    return result;
}

static PyObject *tones(PyObject *Py_UNUSED(module), PyObject *args)
{
    PyObject *frequencies;
    int seconds, rate;
    double level;
    if (!PyArg_ParseTuple(args, "O!iid:tones", &PyTuple_Type, &frequencies, &seconds, &rate,
                          &level)) {
        return NULL;
    }
    const size_t count = (size_t)PyTuple_Size(frequencies);
    if (!require(count >= 1 && count <= TONES_MAX, "give one or two frequencies") ||
        !require(seconds >= 0 && seconds <= MAX_TONE_SECONDS, "seconds is out of range") ||
        !check_output(rate, level * (double)count)) {
        return NULL;
    }
    double hertz[TONES_MAX];
    for (size_t tone = 0; tone < count; tone++) {
        hertz[tone] = PyFloat_AsDouble(PyTuple_GetItem(frequencies, (Py_ssize_t)tone));
        if (PyErr_Occurred() || !require(hertz[tone] > 0 && 2 * hertz[tone] < rate,
                                         "a frequency must lie between 0 and half the rate")) {
            return NULL;
        }
    }

    int16_t *samples;
    const size_t length = (size_t)seconds * (size_t)rate;
    PyObject *result = new_samples(length, &samples);
    if (result) {
        Py_BEGIN_ALLOW_THREADS
        tones_write(samples, length, hertz, count, (uint32_t)rate, level);
        Py_END_ALLOW_THREADS
    }
    return result;
}

typedef struct {
    PyObject_HEAD
    Receiver *receiver;
    bool busy, flushed; /* touched only under the GIL */
} ReceiverObject;

static PyObject *new_receiver(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"", NULL};
    int rate;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "i:Receiver", names, &rate) ||
        !check_rate(rate)) {
        return NULL;
    }
    ReceiverObject *self = (ReceiverObject *)PyType_GenericAlloc(type, 0);
    if (self && !(self->receiver = receiver_new((uint32_t)rate))) {
        Py_DECREF((PyObject *)self);
        return PyErr_NoMemory();
    }
    return (PyObject *)self;
}

static void free_receiver(PyObject *self)
{
    PyObject *type = (PyObject *)Py_TYPE(self);
    free(((ReceiverObject *)self)->receiver);
    PyObject_Free(self);
    Py_DECREF(type);
}

static bool check_idle(const ReceiverObject *self)
{
    if (self->busy) {
        PyErr_SetString(PyExc_RuntimeError, "the receiver is in use by another thread");
    }
    return !self->busy;
}

/* Moves the receiver's events to `*list`, and returns how many. On failure `*list` is cleared. */
static int collect(Receiver *receiver, PyObject **list)
{
    static const char *const kinds[] = {[EVENT_HEADER] = "header", [EVENT_EOM] = "eom",
                                        [EVENT_TIMEOUT] = "timeout", [EVENT_BURST] = "burst"};
    const Event *events;
    const int count = receiver_events(receiver, &events);
    for (const Event *event = events; *list && event < events + count; event++) {
        const Reading *reading = &event->reading;
        PyObject *item = Py_BuildValue("ss#ddiid", kinds[event->kind], reading->text,
                                       (Py_ssize_t)reading->length, event->start, event->end,
                                       event->bursts, event->exact_bursts, reading->confidence);
        if (!item || PyList_Append(*list, item) < 0) {
            Py_CLEAR(*list);
        }
        Py_XDECREF(item);
    }
    return count;
}

static PyObject *feed(PyObject *object, PyObject *args)
{
    ReceiverObject *self = (ReceiverObject *)object;
    Py_buffer pcm;
    if (!PyArg_ParseTuple(args, "y*:feed", &pcm)) {
        return NULL;
    }
    PyObject *list = NULL;
    if (check_idle(self) && require(!self->flushed, "the stream has ended; make a new receiver") &&
        require((size_t)pcm.len % sizeof(int16_t) == 0, "give whole 16-bit samples")) {
        self->busy = true;
        list = PyList_New(0);
        const char *next = pcm.buf;
        size_t left = (size_t)pcm.len / sizeof(int16_t);
        for (bool more = left > 0; list && more;) {
            size_t taken;
            Py_BEGIN_ALLOW_THREADS
            taken = receiver_feed(self->receiver, next, left);
            Py_END_ALLOW_THREADS
            next += taken * sizeof(int16_t);
            left -= taken;
            more = collect(self->receiver, &list) > 0;
        }
        self->busy = false;
    }
    PyBuffer_Release(&pcm);
    return list;
}

static PyObject *flush(PyObject *object, PyObject *Py_UNUSED(args))
{
    ReceiverObject *self = (ReceiverObject *)object;
    if (!check_idle(self)) {
        return NULL;
    }
    self->busy = true;
    PyObject *list = PyList_New(0);
    if (list && !self->flushed) {
        self->flushed = true;
        Py_BEGIN_ALLOW_THREADS
        receiver_flush(self->receiver);
        Py_END_ALLOW_THREADS
        collect(self->receiver, &list);
    }
    self->busy = false;
    return list;
}

static PyMethodDef receiver_methods[] = {
    {"feed", feed, METH_VARARGS,
     "feed($self, pcm, /)\n--\n\nThe events that these native 16-bit samples complete."},
    {"flush", flush, METH_NOARGS, "flush($self, /)\n--\n\nEnds the stream; the last events."},
    {NULL, NULL, 0, NULL},
};

static int add_receiver_type(PyObject *module)
{
    /* ISO C turns a function pointer into the slot's void pointer only by way of an integer. */
    PyType_Slot slots[] = {
        {Py_tp_new, (void *)(uintptr_t)new_receiver},
        {Py_tp_dealloc, (void *)(uintptr_t)free_receiver},
        {Py_tp_methods, receiver_methods},
        {0, NULL},
    };
    PyType_Spec spec = {.name = "capbridge.audio._modem.Receiver",
                        .basicsize = sizeof(ReceiverObject),
                        .flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_IMMUTABLETYPE,
                        .slots = slots};
    PyObject *type = PyType_FromSpec(&spec);
    const int status = PyModule_AddObjectRef(module, "Receiver", type);
    Py_XDECREF(type);
    return status;
}

static PyMethodDef methods[] = {
    {"modulate", modulate, METH_VARARGS,
     "modulate($module, data, rate, level, /)\n--\n\nOne SAME burst, as native 16-bit samples."},
    {"tones", tones, METH_VARARGS,
     "tones($module, hertz, seconds, rate, level, /)\n--\n\n"
     "The sum of one or two tones, as native 16-bit samples."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "capbridge.audio._modem",
    .m_doc = "The SAME modem.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__modem(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && (PyModule_AddIntConstant(module, "MIN_RATE", SAME_MIN_RATE) < 0 ||
                   PyModule_AddIntConstant(module, "MAX_RATE", SAME_MAX_RATE) < 0 ||
                   add_receiver_type(module) < 0)) {
        Py_CLEAR(module);
    }
    return module;
}

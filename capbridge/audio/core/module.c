/* The Python face of the modem: checks arguments, allocates, and releases the GIL.
 * The signal work is in the other files, which know nothing of Python. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <stdbool.h>

#include "modulator.h"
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

static bool check_output(int rate, double peak)
{
    return require(rate >= SAME_MIN_RATE && rate <= SAME_MAX_RATE, "rate is out of range") &&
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
                   PyModule_AddIntConstant(module, "MAX_RATE", SAME_MAX_RATE) < 0)) {
        Py_CLEAR(module);
    }
    return module;
}

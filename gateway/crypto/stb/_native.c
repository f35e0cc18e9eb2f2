/* The inner loops of belt-hash (STB 34.101.31), bash (STB 34.101.77) and the hash of STB 1176.1.
 *
 * They mirror `absorb` in belt.py, bash.py and bhf.py. Buffering and padding stay in hashes.py, and nothing
 * is kept between calls, so any number of threads may be in here at once.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <endian.h>
#include <stdint.h>
#include <string.h>

enum { BELT_STATE = 48, BELT_BLOCK = 32, BASH_STATE = 192, BHF_STATE = 96 + 4 * 256, BHF_BLOCK = 32 };
/* Below this many octets, handing the GIL over costs more than the work does. */
enum { LARGE = 4096 };

static const uint8_t H[256] = {
    0xB1, 0x94, 0xBA, 0xC8, 0x0A, 0x08, 0xF5, 0x3B, 0x36, 0x6D, 0x00, 0x8E, 0x58, 0x4A, 0x5D, 0xE4,
    0x85, 0x04, 0xFA, 0x9D, 0x1B, 0xB6, 0xC7, 0xAC, 0x25, 0x2E, 0x72, 0xC2, 0x02, 0xFD, 0xCE, 0x0D,
    0x5B, 0xE3, 0xD6, 0x12, 0x17, 0xB9, 0x61, 0x81, 0xFE, 0x67, 0x86, 0xAD, 0x71, 0x6B, 0x89, 0x0B,
    0x5C, 0xB0, 0xC0, 0xFF, 0x33, 0xC3, 0x56, 0xB8, 0x35, 0xC4, 0x05, 0xAE, 0xD8, 0xE0, 0x7F, 0x99,
    0xE1, 0x2B, 0xDC, 0x1A, 0xE2, 0x82, 0x57, 0xEC, 0x70, 0x3F, 0xCC, 0xF0, 0x95, 0xEE, 0x8D, 0xF1,
    0xC1, 0xAB, 0x76, 0x38, 0x9F, 0xE6, 0x78, 0xCA, 0xF7, 0xC6, 0xF8, 0x60, 0xD5, 0xBB, 0x9C, 0x4F,
    0xF3, 0x3C, 0x65, 0x7B, 0x63, 0x7C, 0x30, 0x6A, 0xDD, 0x4E, 0xA7, 0x79, 0x9E, 0xB2, 0x3D, 0x31,
    0x3E, 0x98, 0xB5, 0x6E, 0x27, 0xD3, 0xBC, 0xCF, 0x59, 0x1E, 0x18, 0x1F, 0x4C, 0x5A, 0xB7, 0x93,
    0xE9, 0xDE, 0xE7, 0x2C, 0x8F, 0x0C, 0x0F, 0xA6, 0x2D, 0xDB, 0x49, 0xF4, 0x6F, 0x73, 0x96, 0x47,
    0x06, 0x07, 0x53, 0x16, 0xED, 0x24, 0x7A, 0x37, 0x39, 0xCB, 0xA3, 0x83, 0x03, 0xA9, 0x8B, 0xF6,
    0x92, 0xBD, 0x9B, 0x1C, 0xE5, 0xD1, 0x41, 0x01, 0x54, 0x45, 0xFB, 0xC9, 0x5E, 0x4D, 0x0E, 0xF2,
    0x68, 0x20, 0x80, 0xAA, 0x22, 0x7D, 0x64, 0x2F, 0x26, 0x87, 0xF9, 0x34, 0x90, 0x40, 0x55, 0x11,
    0xBE, 0x32, 0x97, 0x13, 0x43, 0xFC, 0x9A, 0x48, 0xA0, 0x2A, 0x88, 0x5F, 0x19, 0x4B, 0x09, 0xA1,
    0x7E, 0xCD, 0xA4, 0xD0, 0x15, 0x44, 0xAF, 0x8C, 0xA5, 0x84, 0x50, 0xBF, 0x66, 0xD2, 0xE8, 0x8A,
    0xA2, 0xD7, 0x46, 0x52, 0x42, 0xA8, 0xDF, 0xB3, 0x69, 0x74, 0xC5, 0x51, 0xEB, 0x23, 0x29, 0x21,
    0xD4, 0xEF, 0xD9, 0xB4, 0x3A, 0x62, 0x28, 0x75, 0x91, 0x14, 0x10, 0xEA, 0x77, 0x6C, 0xDA, 0x1D,
};

/* G_r of each octet in each of its four places, for r = 5, 13 and 21. */
static uint32_t G5[4][256], G13[4][256], G21[4][256];

static void fill_table(uint32_t table[4][256], int turn)
{
    for (int place = 0; place < 4; place++)
        for (int octet = 0; octet < 256; octet++) {
            uint32_t word = (uint32_t)H[octet] << 8 * place;
            table[place][octet] = word << turn | word >> (32 - turn);
        }
}

static inline uint32_t g(uint32_t table[4][256], uint32_t u)
{
    return table[0][u & 255] ^ table[1][u >> 8 & 255] ^ table[2][u >> 16 & 255] ^ table[3][u >> 24];
}

/* Round i of belt-block on the words w, under the key k. */
static inline __attribute__((always_inline)) void belt_round(uint32_t w[4], const uint32_t k[8], int i)
{
    uint32_t a = w[0], b = w[1], c = w[2], d = w[3];
    int first = 7 * i - 7;
    b ^= g(G5, a + k[first % 8]);
    c ^= g(G21, d + k[(first + 1) % 8]);
    a -= g(G13, b + k[(first + 2) % 8]);
    uint32_t e = g(G21, b + c + k[(first + 3) % 8]) ^ (uint32_t)i;
    b += e;
    c -= e;
    d += g(G13, c + k[(first + 4) % 8]);
    b ^= g(G21, a + k[(first + 5) % 8]);
    c ^= g(G5, d + k[(first + 6) % 8]);
    w[0] = b, w[1] = d, w[2] = a, w[3] = c;
}

/* belt-compress of x and h. The new h replaces the old, and the by-product is added to s. */
static void belt_compress(uint32_t s[4], uint32_t h[8], const uint32_t x[8])
{
    static const int output[4] = {1, 3, 0, 2}; /* belt-block gives b, d, a, c */
    uint32_t t[4], y1[4], y2[4], key1[8], key2[8];
    for (int j = 0; j < 4; j++)
        t[j] = h[j] ^ h[4 + j];
#pragma GCC unroll 8
    for (int i = 1; i <= 8; i++)
        belt_round(t, x, i);
    for (int j = 0; j < 4; j++) {
        key1[j] = t[output[j]] ^ h[j] ^ h[4 + j], key1[4 + j] = h[4 + j];
        key2[j] = ~key1[j], key2[4 + j] = h[j];
        s[j] ^= key1[j];
        y1[j] = x[j], y2[j] = x[4 + j];
    }
    /* The two encryptions are independent, and side by side the processor overlaps them. */
#pragma GCC unroll 8
    for (int i = 1; i <= 8; i++) {
        belt_round(y1, key1, i);
        belt_round(y2, key2, i);
    }
    for (int j = 0; j < 4; j++)
        h[j] = y1[output[j]] ^ x[j], h[4 + j] = y2[output[j]] ^ x[4 + j];
}

/* Between little-endian words and the host's. Each function is its own inverse. */
static void order32(uint32_t *words, int count)
{
    for (int j = 0; j < count; j++)
        words[j] = le32toh(words[j]);
}

static void order64(uint64_t *words, int count)
{
    for (int j = 0; j < count; j++)
        words[j] = le64toh(words[j]);
}

static void belt_step(uint8_t *state, const uint8_t *block, Py_ssize_t size)
{
    uint32_t words[12], x[8];
    (void)size;
    memcpy(words, state, sizeof words);
    memcpy(x, block, sizeof x);
    order32(words, 12);
    order32(x, 8);
    belt_compress(words, words + 4, x);
    order32(words, 12);
    memcpy(state, words, sizeof words);
}

static inline uint64_t rotate(uint64_t word, unsigned turn)
{
    return word << turn | word >> (64 - turn);
}

static void bash_f(uint64_t s[24])
{
    static const int shuffle[24] = {15, 10, 9, 12, 11, 14, 13, 8, 17, 16, 19, 18,
                                    21, 20, 23, 22, 6, 3, 0, 5, 2, 7, 4, 1};
    uint64_t constant = 0x3BF5080AC8BA94B1u, mixed[24];
    for (int i = 0; i < 24; i++) {
        unsigned m1 = 8, n1 = 53, m2 = 14, n2 = 1;
#pragma GCC unroll 8
        for (int j = 0; j < 8; j++) { /* bash-s */
            uint64_t w0 = s[j] ^ s[8 + j] ^ s[16 + j];
            uint64_t t1 = s[8 + j] ^ rotate(w0, n1);
            uint64_t w1 = rotate(s[j], m1) ^ t1;
            uint64_t w2 = s[16 + j] ^ rotate(s[16 + j], m2) ^ rotate(t1, n2);
            mixed[j] = w0 ^ (~w2 | w1);
            mixed[8 + j] = w1 ^ (w0 | w2);
            mixed[16 + j] = w2 ^ (w0 & w1);
            m1 = 7 * m1 % 64, n1 = 7 * n1 % 64, m2 = 7 * m2 % 64, n2 = 7 * n2 % 64;
        }
#pragma GCC unroll 24
        for (int j = 0; j < 24; j++)
            s[j] = mixed[shuffle[j]];
        s[23] ^= constant;
        constant = constant >> 1 ^ (constant & 1 ? 0xDC2BE1997FE0D8AEu : 0);
    }
}

static void bash_step(uint8_t *state, const uint8_t *block, Py_ssize_t size)
{
    uint64_t words[24];
    memcpy(words, state, sizeof words);
    memcpy(words, block, (size_t)size);
    order64(words, 24);
    bash_f(words);
    order64(words, 24);
    memcpy(state, words, sizeof words);
}

/* Stirs v, and fills the table with what it holds after each of the four recurrences. */
static void bhf_next_table(uint32_t v[16], uint32_t table[64])
{
    static const struct { int steps, a, b, c; uint32_t constant; } stages[4] = {
        {29, 3, 13, 15, 0x2BDA732E}, {18, 2, 15, 0, 0x3920FE85}, {19, 4, 9, 0, 0xBC1641F9}, {17, 8, 13, 0, 0x75FE243B},
    };
    uint32_t run[16 + 29 + 18 + 19 + 17], *w = run;
    memcpy(run, v, 64);
#pragma GCC unroll 4
    for (int s = 0; s < 4; s++) {
#pragma GCC unroll 29
        for (int i = 0; i < stages[s].steps; i++, w++)
            w[16] = (w[0] ^ w[stages[s].a] ^ w[stages[s].b] ^ (stages[s].c ? w[stages[s].c] : 0)) + stages[s].constant;
        memcpy(table + 16 * s, w, 64);
    }
    memcpy(v, w, 64);
    order32(table, 64);
}

/* 32 Feistel rounds on four words. Even octets go through the made tables, and odd ones through the fixed. */
static void bhf_encrypt(uint32_t x[4], uint32_t made[4][64], const int order[4], const uint8_t *fixed)
{
    uint64_t left = x[0] | (uint64_t)x[1] << 32, right = x[2] | (uint64_t)x[3] << 32;
    for (int i = 0; i < 32; i++) {
        uint64_t word = 0, before = left;
        for (int j = 0; j < 4; j++) {
            word |= (uint64_t)((const uint8_t *)made[order[j]])[left >> 16 * j & 255] << 16 * j;
            word |= (uint64_t)fixed[256 * j + (left >> (16 * j + 8) & 255)] << (16 * j + 8);
        }
        left = right ^ rotate(word, 3), right = before;
    }
    x[0] = (uint32_t)left, x[1] = (uint32_t)(left >> 32), x[2] = (uint32_t)right, x[3] = (uint32_t)(right >> 32);
}

static void bhf_step(uint8_t *state, const uint8_t *block, Py_ssize_t size)
{
    static const int orders[2][4] = {{0, 1, 2, 3}, {2, 0, 3, 1}}, mixing[8] = {0xCB, 0xBD, 0x51, 0xA2, 0x6F, 0xDE, 0x97, 0x05};
    uint32_t words[24], *h = words, *v = words + 8, m[8], x[8], w[8] = {0}, made[4][64];
    (void)size;
    memcpy(words, state, sizeof words);
    memcpy(m, block, sizeof m);
    order32(words, 24);
    order32(m, 8);
    for (int j = 0; j < 8; j++)
        v[j] += m[j], v[8 + j] += h[j], x[j] = m[j] ^ h[j];
    for (int j = 0; j < 4; j++)
        bhf_next_table(v, made[j]);
    for (int j = 0; j < 2; j++)
        bhf_encrypt(x + 4 * j, made, orders[j], state + sizeof words);
    for (int j = 0; j < 8; j++)
        for (int i = 0; i < 8; i++)
            w[j] ^= mixing[j] >> i & 1 ? x[i] : 0;
    const uint32_t *keys[4] = {h, m, h + 4, m + 4};
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) {
            w[4 + j] ^= w[j] + keys[i][j];
            w[j] ^= w[4 + j] + keys[i][j];
        }
    memcpy(h, w, sizeof w);
    order32(words, 24);
    memcpy(state, words, sizeof words);
}

typedef void Step(uint8_t *state, const uint8_t *block, Py_ssize_t size);

/* The state after `step` has taken every block. Releases both buffers. */
static PyObject *absorb(Step *step, Py_buffer *state, Py_ssize_t state_size, Py_buffer *blocks, Py_ssize_t size)
{
    PyObject *result = NULL;
    if (state->len != state_size || size < 1 || size > state_size || blocks->len % size)
        PyErr_SetString(PyExc_ValueError, "the state or the blocks have the wrong size");
    else if ((result = PyBytes_FromStringAndSize(state->buf, state_size))) {
        uint8_t *next = (uint8_t *)PyBytes_AS_STRING(result);
        PyThreadState *thread = blocks->len >= LARGE ? PyEval_SaveThread() : NULL;
        for (Py_ssize_t at = 0; at < blocks->len; at += size)
            step(next, (const uint8_t *)blocks->buf + at, size);
        if (thread)
            PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(state);
    PyBuffer_Release(blocks);
    return result;
}

static PyObject *belt_absorb(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer state, blocks;
    if (!PyArg_ParseTuple(arguments, "y*y*", &state, &blocks))
        return NULL;
    return absorb(belt_step, &state, BELT_STATE, &blocks, BELT_BLOCK);
}

static PyObject *bash_absorb(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer state, blocks;
    Py_ssize_t rate;
    if (!PyArg_ParseTuple(arguments, "y*y*n", &state, &blocks, &rate))
        return NULL;
    return absorb(bash_step, &state, BASH_STATE, &blocks, rate);
}

static PyObject *bhf_absorb(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer state, blocks;
    if (!PyArg_ParseTuple(arguments, "y*y*", &state, &blocks))
        return NULL;
    return absorb(bhf_step, &state, BHF_STATE, &blocks, BHF_BLOCK);
}

static PyMethodDef methods[] = {
    {"belt_absorb", belt_absorb, METH_VARARGS, "As gateway.crypto.stb.belt.absorb."},
    {"bash_absorb", bash_absorb, METH_VARARGS, "As gateway.crypto.stb.bash.absorb."},
    {"bhf_absorb", bhf_absorb, METH_VARARGS, "As gateway.crypto.stb.bhf.absorb."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void)
{
    fill_table(G5, 5);
    fill_table(G13, 13);
    fill_table(G21, 21);
    return PyModule_Create(&definition);
}

/* The EAIS transform, and the gathering of columns, each in one pass over lxml's libxml2 tree.
 *
 * eais_python.py and columns.py are the definitions; this gives the same. It only reads the tree and
 * calls nothing in libxml2, so it needs no headers or libraries but Python's. eais.py checks the layout
 * below against a known document before it uses this module.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* The leading fields of public structures: libxml/tree.h and lxml.etree.h. */

enum { ELEMENT = 1, TEXT = 3, CDATA = 4, ENTITY_REFERENCE = 5, COMMENT = 8 };

typedef struct {
    void *next;
    int type;
    const char *href;
} Namespace;

typedef struct {
    void *proxy;
    int type;
    void *name, *children, *last, *parent, *next, *prev, *doc;
    int compression, standalone;
    void *internal_subset;
} Document;

typedef struct Node { /* an xmlAttr has the same fields as far as `ns` */
    void *proxy;
    int type;
    const char *name;
    const struct Node *children, *last, *parent, *next, *prev;
    const Document *doc;
    const Namespace *ns;
    const char *content;
    const struct Node *properties;
} Node;

typedef struct {
    PyObject_HEAD
    PyObject *document;
    const Node *node;
    PyObject *tag;
} Proxy;

static PyTypeObject *element_type;

/* Why a walk stopped, if no Python exception says so. eais.py knows these numbers. */
enum { HAS_DTD = 1, HAS_ENTITY, NAMESPACE_TOO_LONG, TOO_MANY_DECLARATIONS, TOO_DEEP };

enum { CHUNK = 64 * 1024 };
enum { NO_PREFIX = 0, XML_PREFIX = -1 }; /* any other prefix is the number that follows "n" */

typedef struct {
    const Node *node;
    const char *uri;
} Name;

typedef struct {
    Py_ssize_t prefix;
    const char *uri;
} Binding;

typedef struct {
    const Node *element;
    Py_ssize_t prefix;
    Py_ssize_t hidden; /* the length of Walk.hidden before this element */
    bool has_elements;
} Frame;

#define VECTOR(type) struct { type *items; Py_ssize_t length, capacity; }

typedef struct {
    PyObject *write; /* NULL to collect everything in `output` */
    PyObject *output;
    char *cursor, *end;
    PyObject *in_scope;
    int without_signatures;
    Py_ssize_t max_depth, namespace_bytes, allowance, allowance_per_element;
    int fault;
    VECTOR(Frame) open;
    VECTOR(const char *) scope; /* what n1, n2, ... stand for in the output */
    VECTOR(Binding) hidden;     /* the bindings to restore as elements end */
    VECTOR(Name) attributes;    /* of the element being started */
    VECTOR(const char *) used;  /* its numbered namespaces */
} Walk;

/* Every function that returns bool and takes a Walk returns false to stop the walk. */

static bool stop(Walk *walk, int fault) {
    walk->fault = fault;
    return false;
}

static void *enlarged(void *items, Py_ssize_t *capacity, size_t size) {
    Py_ssize_t wanted = *capacity * 2 + 16;
    void *larger = (size_t)wanted > PY_SSIZE_T_MAX / 4 / size ? NULL : realloc(items, wanted * size);
    if (!larger) {
        PyErr_NoMemory();
        return items;
    }
    *capacity = wanted;
    return larger;
}

#define PUSH(vector, item)                                                                           \
    (((vector).length < (vector).capacity ||                                                         \
      ((vector).items = enlarged((vector).items, &(vector).capacity, sizeof *(vector).items),        \
       (vector).length < (vector).capacity)) &&                                                      \
     ((vector).items[(vector).length++] = (item), true))

/* Output */

static bool flush(Walk *walk) {
    char *start = PyBytes_AS_STRING(walk->output);
    PyObject *result = PyObject_CallFunction(walk->write, "y#", start, (Py_ssize_t)(walk->cursor - start));
    walk->cursor = start;
    Py_XDECREF(result);
    return result != NULL;
}

static bool make_room(Walk *walk) {
    if (walk->write)
        return flush(walk);
    Py_ssize_t size = PyBytes_GET_SIZE(walk->output);
    Py_ssize_t more = size / 4 + CHUNK;
    if (size > PY_SSIZE_T_MAX - more)
        return PyErr_NoMemory() != NULL;
    if (_PyBytes_Resize(&walk->output, size + more) < 0)
        return false;
    walk->cursor = PyBytes_AS_STRING(walk->output) + size;
    walk->end = walk->cursor + more;
    return true;
}

static inline bool put(Walk *walk, const char *text, size_t length) {
    for (size_t room; length > (room = walk->end - walk->cursor); text += room, length -= room) {
        memcpy(walk->cursor, text, room);
        walk->cursor = walk->end;
        if (!make_room(walk))
            return false;
    }
    memcpy(walk->cursor, text, length);
    walk->cursor += length;
    return true;
}

#define PUT(walk, literal) put(walk, literal, sizeof literal - 1)

static const char IN_TEXT[] = "&<>\r", IN_VALUE[] = "&<\"\t\n\r";

static bool put_escaped(Walk *walk, const char *text, const char *special) {
    static const char *const escapes[] = {
        ['&'] = "&amp;", ['<'] = "&lt;",   ['>'] = "&gt;",   ['"'] = "&quot;",
        ['\t'] = "&#x9;", ['\n'] = "&#xA;", ['\r'] = "&#xD;",
    };
    while (text) {
        size_t plain = strcspn(text, special);
        if (!put(walk, text, plain))
            return false;
        if (!text[plain])
            break;
        const char *escape = escapes[(unsigned char)text[plain]];
        if (!put(walk, escape, strlen(escape)))
            return false;
        text += plain + 1;
    }
    return true;
}

static bool put_prefix(Walk *walk, Py_ssize_t prefix) {
    if (prefix == XML_PREFIX)
        return PUT(walk, "xml");
    if (prefix < 10)
        return put(walk, (char[]){'n', (char)('0' + prefix)}, 2);
    char text[24];
    return put(walk, text, snprintf(text, sizeof text, "n%zd", prefix));
}

static bool put_name(Walk *walk, Py_ssize_t prefix, const char *local) {
    return (prefix == NO_PREFIX || (put_prefix(walk, prefix) && PUT(walk, ":"))) &&
           put(walk, local, strlen(local));
}

/* Names */

static const char *uri_of(const Node *node) { return node->ns && node->ns->href ? node->ns->href : ""; }

static int compare(const char *one, const char *other) { return one == other ? 0 : strcmp(one, other); }

static bool is_xml(const char *uri) {
    return uri[0] == 'h' && !strcmp(uri, "http://www.w3.org/XML/1998/namespace");
}

static bool is_kept_element(const Walk *walk, const Node *node) {
    return node->type == ELEMENT && !(walk->without_signatures && !strcmp(node->name, "Signature") &&
                                      !strcmp(uri_of(node), "http://www.w3.org/2000/09/xmldsig#"));
}

static bool is_dropped_attribute(const Node *attribute) { /* 12.3.2.2 */
    const char *name = attribute->name;
    return attribute->ns && !strcmp(uri_of(attribute), "http://www.w3.org/2001/XMLSchema-instance") &&
           (!strcmp(name, "schemaLocation") || !strcmp(name, "noNamespaceSchemaLocation") ||
            !strcmp(name, "type") || !strcmp(name, "nil"));
}

/* UTF-8 sorts by its bytes as it does by code points. */
static int by_uri(const void *one, const void *other) {
    return compare(*(const char *const *)one, *(const char *const *)other);
}

static int by_name(const void *one, const void *other) {
    const Name *a = one, *b = other;
    int order = compare(a->uri, b->uri);
    return order ? order : strcmp(a->node->name, b->node->name);
}

static bool use_namespace(Walk *walk, const char *uri) {
    if (!*uri || is_xml(uri))
        return true;
    if (strlen(uri) > (size_t)walk->namespace_bytes)
        return stop(walk, NAMESPACE_TOO_LONG);
    return PUSH(walk->used, uri);
}

/* Fill `attributes` and `used`, both sorted (12.3.2.3, step 1). */
static bool gather(Walk *walk, const Node *element) {
    walk->attributes.length = walk->used.length = 0;
    if (!use_namespace(walk, uri_of(element)))
        return false;
    for (const Node *node = element->properties; node; node = node->next) {
        Name name = {node, uri_of(node)};
        if (!is_dropped_attribute(node) && !(use_namespace(walk, name.uri) && PUSH(walk->attributes, name)))
            return false;
    }
    if (walk->attributes.length > 1)
        qsort(walk->attributes.items, walk->attributes.length, sizeof(Name), by_name);
    if (walk->used.length > 1) {
        const char **uris = walk->used.items;
        qsort(uris, walk->used.length, sizeof *uris, by_uri);
        Py_ssize_t distinct = 1;
        for (Py_ssize_t index = 1; index < walk->used.length; index++)
            if (compare(uris[index], uris[distinct - 1]))
                uris[distinct++] = uris[index];
        walk->used.length = distinct;
    }
    return true;
}

static Py_ssize_t prefix_of(const Walk *walk, const char *uri) {
    if (!*uri)
        return NO_PREFIX;
    if (is_xml(uri))
        return XML_PREFIX;
    if (walk->used.length == 1)
        return 1;
    const char **found = bsearch(&uri, walk->used.items, walk->used.length, sizeof uri, by_uri);
    return found - walk->used.items + 1;
}

/* Declarations */

/* Give `scope` a place for each prefix in use, starting from what the caller has declared. */
static bool widen_scope(Walk *walk) {
    while (walk->scope.length < walk->used.length) {
        char prefix[24];
        snprintf(prefix, sizeof prefix, "n%zd", walk->scope.length + 1);
        PyObject *declared = PyDict_GetItemString(walk->in_scope, prefix);
        Py_ssize_t length = 0;
        const char *uri = declared ? PyUnicode_AsUTF8AndSize(declared, &length) : "";
        if (!uri || !PUSH(walk->scope, strlen(uri) == (size_t)length ? uri : ""))
            return false;
    }
    return true;
}

/* The number after this one when 1 to `last` are sorted as text: 1, 10, 11, 2. Zero after the last. */
static Py_ssize_t next_as_text(Py_ssize_t number, Py_ssize_t last) {
    if (number <= last / 10)
        return number * 10;
    while (number && (number % 10 == 9 || number == last))
        number /= 10;
    return number ? number + 1 : 0;
}

static bool put_declarations(Walk *walk) {
    if (!widen_scope(walk))
        return false;
    walk->allowance += walk->allowance_per_element;
    Py_ssize_t last = walk->used.length;
    for (Py_ssize_t prefix = last ? 1 : 0; prefix; prefix = next_as_text(prefix, last)) {
        const char *uri = walk->used.items[prefix - 1];
        Binding before = {prefix, walk->scope.items[prefix - 1]};
        if (!compare(uri, before.uri))
            continue;
        if ((walk->allowance -= strlen(uri)) < 0)
            return stop(walk, TOO_MANY_DECLARATIONS);
        walk->scope.items[prefix - 1] = uri;
        if (!(PUSH(walk->hidden, before) && PUT(walk, " xmlns:") && put_prefix(walk, prefix) &&
              PUT(walk, "=\"") && put_escaped(walk, uri, IN_VALUE) && PUT(walk, "\"")))
            return false;
    }
    return true;
}

/* Elements and text */

static bool put_attribute(Walk *walk, Name name) {
    if (!(PUT(walk, " ") && put_name(walk, prefix_of(walk, name.uri), name.node->name) && PUT(walk, "=\"")))
        return false;
    for (const Node *part = name.node->children; part; part = part->next) {
        if (part->type != TEXT)
            return stop(walk, HAS_ENTITY);
        if (!put_escaped(walk, part->content, IN_VALUE))
            return false;
    }
    return PUT(walk, "\"");
}

static bool start_element(Walk *walk, const Node *element) {
    if (walk->open.length >= walk->max_depth)
        return stop(walk, TOO_DEEP);
    if (!gather(walk, element))
        return false;
    Frame frame = {element, prefix_of(walk, uri_of(element)), walk->hidden.length, false};
    for (const Node *child = element->children; child && !frame.has_elements; child = child->next)
        frame.has_elements = is_kept_element(walk, child);
    if (!(PUSH(walk->open, frame) && PUT(walk, "<") && put_name(walk, frame.prefix, element->name) &&
          put_declarations(walk)))
        return false;
    for (Py_ssize_t index = 0; index < walk->attributes.length; index++)
        if (!put_attribute(walk, walk->attributes.items[index]))
            return false;
    return PUT(walk, ">");
}

static bool end_element(Walk *walk, Frame frame) {
    while (walk->hidden.length > frame.hidden) {
        Binding before = walk->hidden.items[--walk->hidden.length];
        walk->scope.items[before.prefix - 1] = before.uri;
    }
    return PUT(walk, "</") && put_name(walk, frame.prefix, frame.element->name) && PUT(walk, ">");
}

static bool is_text(const Node *node) { return (node->type == TEXT || node->type == CDATA) && node->content; }

/* Write the one text node that starts at *next, and move past it. It runs across whatever is removed
 * (12.3.2.1) and ends at a comment or an element. Beside elements it goes if it is blank (12.3.2.4). */
static bool put_text(Walk *walk, const Node **next, bool has_elements) {
    const Node *first = *next, *node = first;
    bool kept = !has_elements;
    for (; node && node->type != COMMENT && !is_kept_element(walk, node); node = node->next) {
        if (node->type == ENTITY_REFERENCE)
            return stop(walk, HAS_ENTITY);
        kept = kept || (is_text(node) && node->content[strspn(node->content, " \t\r\n")]);
    }
    *next = node;
    for (; kept && first != node; first = first->next)
        if (is_text(first) && !put_escaped(walk, first->content, IN_TEXT))
            return false;
    return true;
}

static bool put_tree(Walk *walk, const Node *root) {
    /* A DTD may define entities for attribute values, which only libxml2 can expand. */
    if (root->doc && root->doc->internal_subset)
        return stop(walk, HAS_DTD);
    if (!start_element(walk, root))
        return false;
    const Node *next = root->children;
    while (walk->open.length) {
        Frame frame = walk->open.items[walk->open.length - 1];
        if (!put_text(walk, &next, frame.has_elements))
            return false;
        if (!next) {
            walk->open.length--;
            if (!end_element(walk, frame))
                return false;
            next = frame.element->next;
        } else if (next->type == COMMENT) {
            next = next->next;
        } else {
            if (!start_element(walk, next))
                return false;
            next = next->children;
        }
    }
    return true;
}

/* Columns */

enum { BY_PARENT, DISTINCT, KINDS };

typedef struct {
    const char *letters;
    PyObject *names[KINDS], *columns[KINDS]; /* borrowed; a name is NULL if that kind is not wanted */
    PyObject *text;      /* the latest, shared by the fields that repeat it */
    const char *content; /* what `text` was made from, if that was one node */
} Slot;

typedef struct {
    Slot *slots; /* a hash table of the wanted names, never full */
    size_t mask;
    PyObject *document, *found[KINDS];
} Gathering;

/* From lxml's public C API (etree_api.h): the element that stands for a node. */
static PyObject *(*element_for)(PyObject *document, const Node *node);
static const char ELEMENT_FOR[] = "struct LxmlElement *(struct LxmlDocument *, xmlNode *)";

static Slot *slot_of(const Gathering *gathering, const char *name) {
    size_t length = strlen(name);
    size_t at = length ? (((length * 31 + name[0]) * 31 + name[length / 2]) * 31 + name[length - 1]) : 0;
    for (;; at++) {
        Slot *slot = &gathering->slots[at & gathering->mask];
        if (!slot->letters || !strcmp(slot->letters, name))
            return slot;
    }
}

static PyObject *joined_text(const Node *element) {
    size_t size = 0;
    for (const Node *child = element->children; child; child = child->next)
        size += is_text(child) ? strlen(child->content) : 0;
    char *octets = malloc(size + 1), *end = octets;
    if (!octets)
        return PyErr_NoMemory();
    for (const Node *child = element->children; child; child = child->next)
        for (const char *each = is_text(child) ? child->content : ""; *each;)
            *end++ = *each++;
    *end = 0;
    PyObject *text = PyUnicode_FromString(octets);
    free(octets);
    return text;
}

static PyObject *stripped(PyObject *text) {
    Py_ssize_t length = text ? PyUnicode_GET_LENGTH(text) : 0;
    if (length && (Py_UNICODE_ISSPACE(PyUnicode_READ_CHAR(text, 0)) ||
                   Py_UNICODE_ISSPACE(PyUnicode_READ_CHAR(text, length - 1))))
        Py_SETREF(text, PyObject_CallMethod(text, "strip", NULL));
    return text;
}

/* Borrowed, and made when it is first needed. */
static PyObject *column_of(Gathering *gathering, Slot *slot, int kind) {
    if (!slot->columns[kind]) {
        PyObject *made = kind == BY_PARENT ? PyDict_New() : PySet_New(NULL);
        if (made && !PyDict_SetItem(gathering->found[kind], slot->names[kind], made))
            slot->columns[kind] = made;
        Py_XDECREF(made);
    }
    return slot->columns[kind];
}

static bool put_field(Gathering *gathering, Slot *slot, const Node *field) {
    const Node *first = field->children;
    const char *content = first && !first->next && is_text(first) ? first->content : NULL;
    PyObject *column;
    if (!(content && slot->content && !strcmp(content, slot->content))) {
        slot->content = content;
        Py_XSETREF(slot->text, stripped(content ? PyUnicode_FromString(content) : joined_text(field)));
        if (!slot->text)
            return false;
        if (slot->names[DISTINCT] &&
            (!(column = column_of(gathering, slot, DISTINCT)) || PySet_Add(column, slot->text)))
            return false;
    }
    if (!slot->names[BY_PARENT])
        return true;
    PyObject *parent = element_for(gathering->document, field->parent);
    bool done = parent && (column = column_of(gathering, slot, BY_PARENT)) &&
                !PyDict_SetItem(column, parent, slot->text);
    Py_XDECREF(parent);
    return done;
}

static bool put_fields(Gathering *gathering, const Node *root, bool deep) {
    for (const Node *node = root->children; node; node = node->next) {
        for (; node->type == ELEMENT; node = node->children) {
            Slot *slot = slot_of(gathering, node->name);
            if (slot->letters && !put_field(gathering, slot, node))
                return false;
            if (!(deep && node->children))
                break;
        }
        while (!node->next && node->parent != root)
            node = node->parent;
    }
    return true;
}

static bool want(Gathering *gathering, PyObject *names, int kind) {
    for (Py_ssize_t index = 0; index < PyTuple_GET_SIZE(names); index++) {
        const char *letters = PyUnicode_AsUTF8(PyTuple_GET_ITEM(names, index));
        if (!letters)
            return false;
        Slot *slot = slot_of(gathering, letters);
        slot->letters = letters;
        slot->names[kind] = PyTuple_GET_ITEM(names, index);
    }
    return (gathering->found[kind] = PyDict_New()) != NULL;
}

/* The module */

static bool is_element(const Proxy *proxy) {
    if (proxy->node && proxy->node->proxy == proxy && proxy->node->type == ELEMENT)
        return true;
    return PyErr_Format(PyExc_TypeError, "expected an lxml element, not %s", Py_TYPE(proxy)->tp_name) != NULL;
}

static PyObject *columns(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Proxy *proxy;
    PyObject *by_parent, *distinct, *result = NULL;
    int deep;
    if (!PyArg_ParseTuple(arguments, "O!O!O!p", element_type, &proxy, &PyTuple_Type, &by_parent, &PyTuple_Type,
                          &distinct, &deep) ||
        !is_element(proxy))
        return NULL;
    if (!element_for)
        return PyErr_Format(PyExc_TypeError, "this lxml makes its elements in an unknown way");
    Gathering gathering = {.document = proxy->document, .mask = 1};
    while (gathering.mask < 2 * (size_t)(PyTuple_GET_SIZE(by_parent) + PyTuple_GET_SIZE(distinct)))
        gathering.mask = 2 * gathering.mask + 1;
    if (!(gathering.slots = calloc(gathering.mask + 1, sizeof(Slot))))
        return PyErr_NoMemory();
    if (want(&gathering, by_parent, BY_PARENT) && want(&gathering, distinct, DISTINCT) &&
        put_fields(&gathering, proxy->node, deep))
        result = PyTuple_Pack(2, gathering.found[BY_PARENT], gathering.found[DISTINCT]);
    for (size_t at = 0; at <= gathering.mask; at++)
        Py_XDECREF(gathering.slots[at].text);
    Py_XDECREF(gathering.found[BY_PARENT]);
    Py_XDECREF(gathering.found[DISTINCT]);
    free(gathering.slots);
    return result;
}

static PyObject *finish(Walk *walk) {
    if (walk->write)
        return flush(walk) ? Py_NewRef(Py_None) : NULL;
    Py_ssize_t length = walk->cursor - PyBytes_AS_STRING(walk->output);
    return _PyBytes_Resize(&walk->output, length) < 0 ? NULL : Py_NewRef(walk->output);
}

static PyObject *transform(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Walk walk = {0};
    Proxy *proxy;
    if (!PyArg_ParseTuple(arguments, "O!OpO!nnnn", element_type, &proxy, &walk.write, &walk.without_signatures,
                          &PyDict_Type, &walk.in_scope, &walk.max_depth, &walk.namespace_bytes,
                          &walk.allowance, &walk.allowance_per_element))
        return NULL;
    if (!is_element(proxy))
        return NULL;
    if (walk.write == Py_None)
        walk.write = NULL;
    if (!(walk.output = PyBytes_FromStringAndSize(NULL, CHUNK)))
        return NULL;
    walk.cursor = PyBytes_AS_STRING(walk.output);
    walk.end = walk.cursor + CHUNK;

    PyObject *result = put_tree(&walk, proxy->node) ? finish(&walk)
                       : walk.fault                 ? PyLong_FromLong(walk.fault)
                                                    : NULL;
    Py_XDECREF(walk.output);
    free(walk.open.items);
    free(walk.scope.items);
    free(walk.hidden.items);
    free(walk.attributes.items);
    free(walk.used.items);
    return result;
}

static PyMethodDef methods[] = {
    {"transform", transform, METH_VARARGS, "The octets, None once they are written, or the number of a fault."},
    {"columns", columns, METH_VARARGS, "The texts of the named elements, as columns.py describes them."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "transforms._native", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *etree = PyImport_ImportModule("lxml.etree");
    PyObject *type = etree ? PyObject_GetAttrString(etree, "_Element") : NULL;
    PyObject *api = type ? PyDict_GetItemString(PyModule_GetDict(etree), "__pyx_capi__") : NULL;
    PyObject *factory = api && PyDict_Check(api) ? PyDict_GetItemString(api, "elementFactory") : NULL;
    if (PyCapsule_IsValid(factory, ELEMENT_FOR))
        element_for = PyCapsule_GetPointer(factory, ELEMENT_FOR);
    Py_XDECREF(etree);
    if (!type)
        return NULL;
    if (!PyType_Check(type) || ((PyTypeObject *)type)->tp_basicsize != sizeof(Proxy)) {
        Py_DECREF(type);
        return PyErr_Format(PyExc_ImportError, "this lxml lays out its elements in an unknown way");
    }
    element_type = (PyTypeObject *)type;
    return PyModule_Create(&definition);
}

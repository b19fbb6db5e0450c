"""The body of Kaldi's binary lattices: OpenFst's vector format, with two costs and any transition ids in a weight."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lvwfst.base._arrays cimport adopt_array
from lvwfst.formats.fst._fst cimport Buffer

from lvwfst.formats.lattice.word_links import LINK


cdef struct Link:
    int32_t source, target, word
    float acoustic, lm, other


cdef class _Unpacker:
    cdef const unsigned char[::1] data
    cdef int64_t position
    cdef bint is_compact, has_doubles
    cdef Buffer[Link] links
    cdef Buffer[int32_t] ids
    cdef Buffer[int64_t] ends

    cdef int take(self, void* out, int64_t size) except -1:
        if not 0 <= size <= self.data.shape[0] - self.position:
            raise EOFError
        if size:
            memcpy(out, &self.data[self.position], size)
        self.position += size
        return 0

    cdef double cost(self) except? -1:
        cdef float narrow = 0
        cdef double wide = 0
        self.take(<void*>&wide if self.has_doubles else <void*>&narrow, 8 if self.has_doubles else 4)
        return wide if self.has_doubles else narrow

    cdef bint weight(self, Link* link) except -1:
        """Appends the weight's transition ids. Returns whether the weight can be taken at all."""
        cdef double graph = self.cost(), acoustic = self.cost()
        cdef int32_t count = 0
        cdef size_t first = self.ids.size()
        if self.is_compact:
            self.take(&count, 4)
            if not 0 <= count <= (self.data.shape[0] - self.position) // 4:
                raise EOFError
        if count:
            self.ids.resize(first + count)
            self.take(&self.ids[first], 4 * <int64_t>count)
        if graph == INFINITY or acoustic == INFINITY:
            self.ids.resize(first)
            return False
        if not (fabs(graph) < 1e30 and fabs(acoustic) < 1e30):
            raise EOFError
        link.lm, link.acoustic = graph, acoustic
        return True

    cdef int keep(self, const Link* link) except -1:
        self.links.push_back(link[0])
        self.ends.push_back(self.ids.size())
        return 0

    cdef int state(self, int32_t state, int32_t states) except -1:
        cdef Link link = Link(state, states, 0, 0, 0, 0)
        cdef int64_t count = 0, _
        cdef int32_t ilabel = 0
        cdef bint is_usable
        if self.weight(&link):
            self.keep(&link)
        self.take(&count, 8)
        for _ in range(count):
            self.take(&ilabel, 4)
            self.take(&link.word, 4)
            is_usable = self.weight(&link)
            self.take(&link.target, 4)
            if not 0 <= link.target < states:
                raise EOFError
            if is_usable:
                if ilabel and not self.is_compact:
                    self.ids.push_back(ilabel)
                self.keep(&link)
        return 0


def unpack_lattice(const unsigned char[::1] data, int32_t states, bint is_compact, int cost_bytes):
    cdef _Unpacker own = _Unpacker()
    cdef int32_t state
    own.data, own.is_compact, own.has_doubles = data, is_compact, cost_bytes == 8
    try:
        for state in range(states):
            own.state(state, states)
    except EOFError:
        return None
    cdef size_t links = own.links.size(), ids = own.ids.size()
    return (
        adopt_array(links, own.links.release(), LINK),
        adopt_array(ids, own.ids.release(), "i4"),
        adopt_array(links, own.ends.release(), "i8"),
        own.position,
    )

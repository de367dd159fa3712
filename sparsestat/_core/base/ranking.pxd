# Orders columns by a score. Ties go to the lower column, so that no answer depends on the sort.
from libc.stdlib cimport qsort


cdef struct Ranked:
    double score
    Py_ssize_t column


cdef inline int by_falling_score(const void* a, const void* b) noexcept nogil:
    cdef const Ranked* first = <const Ranked*>a
    cdef const Ranked* second = <const Ranked*>b
    if first.score != second.score:
        return -1 if first.score > second.score else 1
    return -1 if first.column < second.column else 1


cdef inline void rank(Ranked* items, int count, int wanted) noexcept nogil:
    """Put the `wanted` highest first, in order."""
    cdef int c, place
    cdef Ranked item
    if wanted > 16:
        qsort(items, count, sizeof(Ranked), by_falling_score)
        return
    for c in range(1, count if wanted > 0 else 0):
        item, place = items[c], min(c, wanted)
        if by_falling_score(&item, &items[place - 1]) > 0:
            continue
        items[c] = items[place]
        while place > 0 and by_falling_score(&item, &items[place - 1]) < 0:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item


cdef inline void sift_down(Ranked* heap, int count, int place) noexcept nogil:
    cdef Ranked item = heap[place]
    cdef int child = 2 * place + 1
    while child < count:
        child += child + 1 < count and by_falling_score(&heap[child + 1], &heap[child]) < 0
        if by_falling_score(&item, &heap[child]) < 0:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = item


cdef inline void make_heap(Ranked* items, int count) noexcept nogil:
    cdef int place
    for place in range(count // 2 - 1, -1, -1):
        sift_down(items, count, place)


cdef inline void pop_highest(Ranked* heap, int count) noexcept nogil:
    """Move the highest to the end, leaving a heap of one fewer."""
    cdef Ranked highest = heap[0]
    heap[0] = heap[count - 1]
    sift_down(heap, count - 1, 0)
    heap[count - 1] = highest

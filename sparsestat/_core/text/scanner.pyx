"""Splits UTF-8 text into cells as the csv module does, and parses the plain numbers on the way."""
cimport cython
from cpython.conversion cimport PyOS_string_to_double
from cpython.exc cimport PyErr_CheckSignals
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.limits cimport INT_MAX
from libc.math cimport NAN, fma
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcmp

import numpy as np

ctypedef unsigned char Byte

cpdef enum Seen:
    # What a column holds, as bits. A mark is sure in a number that cannot be read in another way.
    OTHER = 1
    POINT = 2
    COMMA = 4
    SURE = 8
    PADDED = 16
    QUOTED = 32

cdef enum:
    MOST_DIGITS = 19  # that 64 bits hold
    EXACT_DIGITS = 15  # that a double holds
    EXACT_POWERS = 22  # of ten
    LONGEST_WORD = 9  # for a missing value
    RECENT = 1 << 14

cdef double[EXACT_POWERS + 1] POWERS = [float(10**k) for k in range(23)]

cdef struct Cell:
    const Byte *first
    const Byte *end
    const Byte *after_quote  # the text between a closing quotation mark and `end`; NULL if there is no mark
    bint needs_quotes
    bint ends_row

cdef struct Met:  # a level that was met lately, which needs no string to be made
    Cell cell
    Py_ssize_t column
    int code


cdef inline bint is_digit(Byte byte) noexcept:
    return 48 <= byte <= 57


cdef inline void trim(Cell *cell) noexcept:
    """Of spaces and tabs, and of leading no-break spaces."""
    while cell.first < cell.end:
        if cell.first[0] == c' ' or cell.first[0] == c'\t':
            cell.first += 1
        elif (cell.end - 1)[0] == c' ' or (cell.end - 1)[0] == c'\t':
            cell.end -= 1
        elif cell.first[0] == 0xC2 and cell.first + 1 < cell.end and cell.first[1] == 0xA0:
            cell.first += 2
        else:
            break


cdef inline double scaled(uint64_t digits, int power) noexcept:
    """digits * 10^power, with what rounding takes from the digits and from the result put back."""
    cdef double scale = POWERS[abs(power)], rough
    if digits >> 53 == 0:
        return <int64_t>digits * scale if power >= 0 else <int64_t>digits / scale
    cdef double high = <double>digits
    cdef double low = <double><int64_t>(digits - <uint64_t>high)
    if power >= 0:
        return fma(high, scale, low * scale)
    rough = high / scale
    return rough + (fma(-rough, scale, high) + low) / scale


cdef double slowly(const Byte *first, const Byte *end) except? -1:
    spelling = (<const char *>first)[: end - first].replace(b",", b".")
    return PyOS_string_to_double(spelling, NULL, NULL)


cdef inline int parse(
    const Byte **cursor, const Byte *end, Byte comma, bint may_list, double *value
) except -1:
    """The bits that the number at `cursor` sets, or OTHER; `cursor` moves past it.

    `comma` is the second decimal mark, if there may be one. With `may_list`, 1,2 may be two answers.
    """
    cdef const Byte *first = cursor[0]
    cdef const Byte *start = first + ((first[0] == c'-') | (first[0] == c'+'))
    cdef const Byte *at = start
    cdef uint64_t digits = 0, whole
    cdef Py_ssize_t n_whole, n_decimals = 0, n_zeros = 0, power = 0
    cdef int seen = 0, sign
    cdef bint has_exponent = False
    while at < end and is_digit(at[0]):
        digits = 10 * digits + (at[0] - 48)
        at += 1
    n_whole, whole = at - start, digits
    if at < end and (at[0] == c'.' or at[0] == comma):
        seen = POINT if at[0] == c'.' else COMMA
        at += 1
        while at < end and is_digit(at[0]):
            digits = 10 * digits + (at[0] - 48)
            at += 1
        n_decimals = at - start - n_whole - 1
    if n_whole + n_decimals == 0:
        return OTHER
    if at + 1 < end and (at[0] == c'e' or at[0] == c'E'):
        has_exponent, sign = True, -1 if at[1] == c'-' else 1
        at += 1 + (at + 2 < end and (at[1] == c'-' or at[1] == c'+'))
        if not is_digit(at[0]):  # a code such as 10E
            return OTHER
        while at < end and is_digit(at[0]) and -10_000 < power < 10_000:
            power = 10 * power + sign * (at[0] - 48)
            at += 1
    cursor[0] = at
    if n_whole > EXACT_DIGITS and not seen and not has_exponent:
        return OTHER
    power -= n_decimals
    if n_whole + n_decimals > MOST_DIGITS and n_whole == 1 and whole == 0:  # leading zeros take no room
        while n_zeros < n_decimals and start[2 + n_zeros] == c'0':
            n_zeros += 1
        n_zeros += 1
    if -EXACT_POWERS <= power <= EXACT_POWERS and n_whole + n_decimals - n_zeros <= MOST_DIGITS:
        value[0] = scaled(digits, <int>power) * (1 - 2 * (first[0] == c'-'))
    else:
        value[0] = slowly(first, at)
    if not seen:
        return PADDED if n_whole > 1 and start[0] == c'0' else 0
    if n_decimals == 3 and whole and n_whole <= 3 and start[0] != c'0':
        return seen
    if seen == COMMA and may_list and start == first and n_decimals <= 2:
        if 0 < whole < digits - whole * <uint64_t>POWERS[n_decimals]:
            return seen
    return seen | SURE


@cython.final
cdef class Scanner:
    """Reads the rows of `text[start:end]`. Positions count bytes from the start of `text`."""

    cdef bytes _text
    cdef const Byte *_origin
    cdef const Byte *_start
    cdef const Byte *_end
    cdef Byte _sep
    cdef Py_ssize_t _width
    cdef readonly object starts, sizes, seen
    cdef readonly Py_ssize_t n_lines, too_long, unclosed
    # From the row `_since[j]` on, a column of words keeps where its cells start, in place of its numbers.
    cdef int[:, ::1] _offsets
    cdef Py_ssize_t[::1] _since

    def __init__(self, bytes text not None, Py_ssize_t start, Py_ssize_t end, str sep, Py_ssize_t width):
        if not 0 <= start <= end <= len(text):
            raise ValueError("The rows must lie within the text.")
        self._text, self._sep, self._width = text, ord(sep), width
        self._origin = <const Byte *><const char *>text
        self._start, self._end = self._origin + start, self._origin + end
        self.too_long = self.unclosed = -1
        cdef const Byte *at = self._start
        while at != NULL:
            self.n_lines += 1
            at = <const Byte *>memchr(at + 1, c'\n', self._end - at - 1) if at + 1 < self._end else NULL

    cdef inline const Byte *_skip_blanks(self, const Byte *at) noexcept:
        while at < self._end and (at[0] == c' ' or (at[0] == c'\t' and self._sep != c'\t')):
            at += 1
        return at

    cdef inline const Byte *_read(self, const Byte *at, Cell *cell) noexcept:
        """Gives where the next cell starts."""
        cdef const Byte *end = self._end
        cdef const Byte *closing = NULL
        cdef Byte sep = self._sep, other_sep = c'\t' if sep == c' ' else sep
        at = cell.first = self._skip_blanks(at)
        cell.after_quote, cell.needs_quotes = NULL, False
        if at < end and at[0] == c'"':
            at = cell.first = at + 1
            while at < end and (at[0] != c'"' or (at + 1 < end and at[1] == c'"')):
                cell.needs_quotes |= at[0] == c'"' or at[0] == sep or at[0] == c'\n'
                at += 1 + (at[0] == c'"')
            if at == end:
                self.unclosed = cell.first - self._origin
            else:
                closing = at
                at = cell.after_quote = at + 1
        while at < end and at[0] != sep and at[0] != c'\n' and at[0] != other_sep:
            at += 1
        cell.end = closing if closing != NULL and self._skip_blanks(closing + 1) >= at else at
        trim(cell)
        if sep == c' ':
            at = self._skip_blanks(at)
        cell.ends_row = at == end or at[0] == c'\n'
        return at + (at < end and (cell.ends_row or sep != c' '))

    cdef const Byte *_after_comment(self, const Byte *at) noexcept:
        """`at` itself if the line has the cells of a row."""
        cdef const Byte *following = at
        cdef Py_ssize_t size = 0, filled = 0
        cdef Cell cell
        cell.ends_row = False
        while not cell.ends_row:
            following = self._read(following, &cell)
            size += 1
            if cell.first < cell.end:
                filled = size
        return at if filled <= self._width <= size else following

    def scan(self, double[:, ::1] numbers not None, dict words not None, bytes comments not None):
        """Fill `numbers`, which has a row for each column and room for every line.

        `words` has the value of each short word that stands for a number or a gap, and `comments` the bytes
        that start a comment. This sets `starts` and `sizes` for the rows that are not empty, and `seen` for
        the columns. It stops at a row that is `too_long`.
        """
        if numbers.shape[0] != self._width or numbers.shape[1] < self.n_lines:
            raise ValueError("There must be room for every cell.")
        self._offsets = np.asarray(numbers).view(np.intc)
        self._since = np.full(self._width, self.n_lines, np.intp)
        starts_array, sizes_array = np.empty(numbers.shape[1], np.intp), np.empty(numbers.shape[1], np.intc)
        self.seen = np.zeros(self._width, np.uint8)
        cdef Py_ssize_t[::1] starts = starts_array
        cdef int[::1] sizes = sizes_array
        cdef Byte[::1] seen = self.seen
        cdef const Byte *at = self._start
        cdef const Byte *row
        cdef const Byte *stop
        cdef Byte comma = c'.' if self._sep == c',' else c','
        cdef bint may_list = self._sep != c';'
        cdef Py_ssize_t n = 0, j, k, filled, offset
        cdef int found
        cdef Cell cell
        while at < self._end and n < numbers.shape[1] and self.too_long < 0:
            row, j, filled, cell.ends_row = at, 0, 0, False
            if (at[0] == c'#' or at[0] == c'!') and at[0] in comments:
                at = self._after_comment(row)
                if at != row:
                    continue
            while not cell.ends_row:
                # Most cells are a bare number, which needs one look at each byte.
                if j < self._width and at < self._end and not seen[j] & OTHER and self._sep in b",;\t|":
                    stop = at
                    found = parse(&stop, self._end, comma, may_list, &numbers[j, n])
                    if found != OTHER and stop < self._end and (stop[0] == self._sep or stop[0] == c'\n'):
                        seen[j] |= found
                        at, cell.ends_row = stop + 1, stop[0] == c'\n'
                        filled = j = j + 1
                        continue
                offset = at - row
                at = self._read(at, &cell)
                j += 1
                if cell.first < cell.end:
                    filled = j
                if j > self._width:
                    continue
                if cell.after_quote != NULL and not cell.needs_quotes and cell.first < cell.end:
                    seen[j - 1] |= QUOTED
                if seen[j - 1] & OTHER:
                    self._offsets[j - 1, n] = <int>min(offset, INT_MAX)
                    if offset > INT_MAX:
                        self._since[j - 1] = n + 1
                    continue
                if cell.first == cell.end:
                    numbers[j - 1, n] = NAN
                    continue
                stop = cell.first
                found = parse(&stop, cell.end, c',', may_list, &numbers[j - 1, n])
                if stop < cell.end:
                    found = OTHER
                if found == OTHER and cell.end - cell.first <= LONGEST_WORD:
                    value = words.get((<const char *>cell.first)[: cell.end - cell.first])
                    if value is not None:
                        numbers[j - 1, n], found = value, 0
                seen[j - 1] |= found
                if found == OTHER:
                    self._since[j - 1] = n + 1
            if filled:
                for k in range(j, self._width):
                    if seen[k] & OTHER:
                        self._offsets[k, n] = -1
                    else:
                        numbers[k, n] = NAN
                if filled > self._width:
                    self.too_long = n
                starts[n], sizes[n] = row - self._origin, <int>j
                n += 1
                PyErr_CheckSignals()
        self.starts, self.sizes = starts_array[:n], sizes_array[:n]

    def spellings(self, list columns not None, dict marks not None):
        """After `scan`, the distinct cells of each of the columns, and each row's position among them.

        The columns are in rising order, and the positions take the place of their numbers. In those that
        `marks` has, a quoted NA is spelt as the mark.
        """
        cdef Py_ssize_t[::1] starts = self.starts, wanted = np.array(columns, np.intp)
        cdef Py_ssize_t i, j, k, passed, since = np.asarray(self._since)[columns].max()
        cdef list known = [{"": 0} for _ in columns]
        cdef dict positions
        cdef const Byte *at
        cdef Cell cell
        cdef Byte[::1] room = np.full(RECENT * sizeof(Met), 255, np.uint8)  # so that every column is -1
        cdef Met *recent = <Met *>&room[0]
        cdef Met *met
        for i in range(starts.shape[0]):
            at, passed, cell.ends_row = self._origin + starts[i], 0, False
            for k in range(wanted.shape[0]):
                j = wanted[k]
                if i >= since and self._offsets[j, i] >= 0:
                    at, passed, cell.ends_row = self._origin + starts[i] + self._offsets[j, i], j, False
                while passed <= j and not cell.ends_row:
                    at = self._read(at, &cell)
                    passed += 1
                if passed <= j or cell.first == cell.end:
                    self._offsets[j, i] = 0
                    continue
                met = &recent[place(&cell, j)]
                if met.column != j or not are_alike(&met.cell, &cell):
                    spelling = spelt(&cell)
                    if cell.after_quote != NULL and spelling == "NA":
                        spelling = marks.get(j, spelling)
                    positions = known[k]
                    met.column, met.cell = j, cell
                    met.code = positions.setdefault(spelling, len(positions))
                self._offsets[j, i] = met.code
            PyErr_CheckSignals()
        codes = np.asarray(self._offsets)[:, : starts.shape[0]]
        return [(list(known[k]), codes[columns[k]]) for k in range(len(columns))]


cdef inline size_t place(Cell *cell, Py_ssize_t column) noexcept:
    cdef uint64_t mixed = column
    cdef Py_ssize_t k
    for k in range(cell.end - cell.first):
        mixed = mixed * 257u + cell.first[k]
    return ((mixed * 0x9E3779B97F4A7C15ULL) >> 40) % RECENT


cdef inline bint are_alike(Cell *one, Cell *other) noexcept:
    cdef Py_ssize_t size = one.end - one.first
    if size != other.end - other.first or (one.after_quote == NULL) != (other.after_quote == NULL):
        return False
    return memcmp(one.first, other.first, size) == 0


cdef str spelt(Cell *cell):
    cdef const Byte *end = cell.end
    cdef bint goes_on = cell.after_quote != NULL and cell.first < cell.after_quote <= end
    if goes_on:
        end = cell.after_quote - 1
    cdef str text = PyUnicode_DecodeUTF8(<const char *>cell.first, end - cell.first, NULL)
    if cell.needs_quotes:
        text = text.replace('""', '"')
    if goes_on:
        text += PyUnicode_DecodeUTF8(<const char *>cell.after_quote, cell.end - cell.after_quote, NULL)
    return text

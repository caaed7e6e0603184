"""Files to series.

`sources` fetches bytes; `decoding`, `splitting` and `layout` (or `formats`) make a `TextTable` of
text; `timeline` finds its time and `columns` its values; `reader` joins the files, applies
`codes` and puts the rows in order with `ordering`. `cf` obeys CF metadata, in arrays too.
"""

from bayesevt.io.reader import read, read_table

__all__ = ["read", "read_table"]

"""Files as people save them: one reader and one writer that every command shares.

Importing this package loads pandas. The accepted forms are listed on the manual's page Files.
"""

from ssaref.tables._flags import add_reader_arguments, read_arguments
from ssaref.tables._reading import Table, read_matrix, read_table
from ssaref.tables._writing import write_table

__all__ = [
    "Table",
    "add_reader_arguments",
    "read_arguments",
    "read_matrix",
    "read_table",
    "write_table",
]

# Pickles then name each class and function by its public path, which stays when the code moves.
for _name in __all__:
    if "._" in getattr(globals()[_name], "__module__", ""):
        globals()[_name].__module__ = __name__

from ._tables import iter_table as iter_table
from ._tables import read_table as read_table
from ._writing import write_csv as write_csv

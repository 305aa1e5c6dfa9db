"""The SQLite store: one service writes it, and any number of commands may read it meanwhile."""

from .database import DirectoryInUseError, default_data_dir
from .reader import StoreReader
from .writer import Store

__all__ = ["DirectoryInUseError", "Store", "StoreReader", "default_data_dir"]

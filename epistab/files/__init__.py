"""Reading study files and writing output."""

from epistab.files.output import write_atomically, write_csv
from epistab.files.study import bundled_studies, load, study_paths

__all__ = ["bundled_studies", "load", "study_paths", "write_atomically", "write_csv"]

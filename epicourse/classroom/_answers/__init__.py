"""How answers pass from a student's process to the marker's: as data, never as pickles or code."""

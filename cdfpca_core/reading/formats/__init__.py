"""Bytes to cells: archives, encodings, text, workbooks, Parquet and MATLAB."""

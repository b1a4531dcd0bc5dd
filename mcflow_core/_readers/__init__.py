"""Files to a Problem: bytes, text, format, plain records, assembly. Start at ``read.py``."""

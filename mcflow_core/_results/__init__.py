"""Results after the solve: the result file, its verification, tables and findings."""

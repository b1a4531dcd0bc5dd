"""Tables as users write them, from CSV files and workbooks: cells, headers and what they hold."""

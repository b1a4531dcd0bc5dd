"""One module for each format. Each turns a file into ``Contents`` and applies no option."""

"""The built-in formats: plugins, which nothing imports but their entry points.

Each tells its own files, turns one into ``Contents``, and applies no option. No two claim one file.
"""

"""Recognises an export's format, with one module for each.

`mscons` reads XML messages. All other formats are tables, and their modules only return a
`layout.Layout`, which says which column is which. `portals` chooses among `ssd`, `okte_ims`,
`zsdis` and `cez`. `generic` completes their layouts, and handles any other table.
"""

"""The tables that write_docs.py sets in the pages.

A table is a function that yields a header and then rows of text. Its arguments are the words
after its name in a page's marker.
"""

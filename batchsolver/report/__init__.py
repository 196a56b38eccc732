"""From a result to its pages, its mail, its workbook and its JSON.

`first_page/` and `sections/` say what the report holds, as lists of the blocks in `blocks.py`.
`outline.py` puts them in order, and `render/` draws them for each medium.
"""

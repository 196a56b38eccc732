"""Makes marked.xlsx, a copy of a rejected workbook that shows its faults in place."""

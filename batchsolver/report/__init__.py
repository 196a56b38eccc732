"""From a result to pages: the report, the result workbook, the mail body and the JSON."""

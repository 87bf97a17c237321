"""The one reader of tables, whatever they hold.

              +-> delimited ---------------+-> header -+
    source ---+-> workbook, xlsx -> sheet -+           +-> reading -> table -> cells
              +-> rframes -> frames -------------------+

Reading finds the separator and the header, and remembers line numbers. Only `cells` interprets.
"""
